function render({ model, el }) {
  const cards = model.get("_pages").map(({ name, title, question, picture }) => {
    const drawing = new DOMParser().parseFromString(picture, "image/svg+xml").documentElement;
    const words = element("span", {}, element("b", {}, title), question);
    drawing.ariaHidden = "true";
    return element("a", { href: pageLink(name) }, drawing, words);
  });
  el.append(element("div", { className: "qep-cards" }, ...cards));
}

export default { render };
