function render({ model, el }) {
  const bar = element("div", { className: "qep-tabbar", role: "tablist" });
  const open = latestOnly(model, "move");
  bar.onkeydown = (event) => {
    const next = { ArrowRight: "nextElementSibling", ArrowLeft: "previousElementSibling" }[event.key];
    const tab = next && event.target[next];
    tab?.focus();
    tab?.click();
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
