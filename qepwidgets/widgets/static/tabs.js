function render({ model, el }) {
  const bar = element("div", { className: "qep-tabbar", role: "tablist" });
  const open = latestOnly(model, "move");
  bar.onkeydown = (event) => {
    const [tabs, now] = [[...bar.children], [...bar.children].indexOf(event.target)];
    const next = { ArrowRight: now + 1, ArrowLeft: now - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const tab = tabs.at(next % tabs.length);
    tab.focus();
    tab.click();
  };
  keepKeys(el);
  el.append(bar);
  follow(model, el, (content) => {
    if (!bar.children.length) {
      bar.append(...content.options.map((name, i) => button(name, () => open(i), { className: "", role: "tab" })));
    }
    [...bar.children].forEach((tab, i) => (tab.ariaSelected = String(i === content.position)));
  });
}

export default { render };
