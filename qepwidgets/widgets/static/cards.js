function render({ model, el }) {
  const cardOf = ({ name, title, question, picture }) => {
    const drawing = new DOMParser().parseFromString(picture, "image/svg+xml").documentElement;
    const words = element("span", {}, element("b", {}, title), question);
    drawing.ariaHidden = "true";
    return element("a", { href: pageLink(name) }, drawing, words);
  };
  for (const [name, pages] of inGroups(model.get("_pages"))) {
    el.append(element("h2", { className: "qep-cards-title" }, name), element("div", { className: "qep-cards" }, ...pages.map(cardOf)));
  }
}

export default { render };
