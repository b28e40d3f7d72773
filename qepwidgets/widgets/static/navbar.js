function switchTheme(theme) {
  const url = new URL(location.href);
  url.searchParams.set("theme", theme);
  location.assign(url);
}

function skipLinks() {
  const heading = document.querySelector("main h1") ?? document.querySelector(".qep-dashboard");
  if (heading) Object.assign(heading, { tabIndex: -1 }).focus();
}

function render({ model, el }) {
  el.hidden = !document.body.dataset.voila;
  if (el.hidden) return;
  const linkTo = ({ name, short, title }) => {
    const link = element("a", { href: pageLink(name), title }, short);
    if (name === model.get("_current")) link.ariaCurrent = "page";
    return link;
  };
  const groups = inGroups(model.get("_pages")).map(([name, pages]) =>
    element("span", { role: "group", "aria-label": name }, element("small", { "aria-hidden": "true" }, name), ...pages.map(linkTo)),
  );
  const links = [linkTo({ name: "index", short: "qepwidgets", title: "Home" }), ...groups];
  const dark = document.body.dataset.jpThemeLight === "false";
  const theme = button(dark ? "Light" : "Dark", () => switchTheme(dark ? "light" : "dark"), { title: "Change the theme" });
  const skip = button("Skip these links", skipLinks, { className: "qep-button qep-skip" });
  document.body.classList.add("qep-page");
  el.append(element("nav", { className: "qep-nav", "aria-label": "Dashboards" }, skip, ...links, theme));
}

export default { render };
