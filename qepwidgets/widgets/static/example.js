function render({ model, el }) {
  const status = element("span", { role: "status" });
  const back = button("", () => request(model, "click"));
  const line = element("div", { className: "qep-example" }, status, back);
  const caveat = element("p", { className: "qep-note" });
  keepKeys(el);
  el.append(line, caveat);
  follow(model, el, (content) => {
    setHidden(back, !content.modified);
    line.hidden = !content.status;
    line.classList.toggle("qep-modified", content.modified);
    status.textContent = content.modified ? "✎ Modified" : `✓ ${content.status}`;
    back.textContent = content.back;
    caveat.textContent = content.caveat;
  });
}

export default { render };
