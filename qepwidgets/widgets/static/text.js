function render({ model, el }) {
  const holder = element("div", { role: "status" });
  el.append(holder);
  follow(model, el, ({ paragraphs }) => {
    el.hidden = !paragraphs.length;
    holder.replaceChildren(...paragraphs.map(({ text, tone }) => element("p", { "data-tone": tone }, text)));
  });
}

export default { render };
