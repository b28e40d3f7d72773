function switchTheme(theme) {
  const url = new URL(location.href);
  url.searchParams.set("theme", theme);
  location.assign(url);
}

function render({ model, el }) {
  el.hidden = !document.body.dataset.voila;
  if (el.hidden) return;
  const links = [{ name: "index", short: "qepwidgets", title: "Home" }, ...model.get("_pages")].map((target) => {
    const link = element("a", { href: pageLink(target.name), title: target.title }, target.short);
    if (target.name === model.get("_current")) link.ariaCurrent = "page";
    return link;
  });
  const dark = document.body.dataset.jpThemeLight === "false";
  const theme = button(dark ? "Light" : "Dark", () => switchTheme(dark ? "light" : "dark"), { title: "Change the theme" });
  document.body.classList.add("qep-page");
  el.append(element("nav", { className: "qep-nav", "aria-label": "Dashboards" }, ...links, theme));
}

export default { render };
