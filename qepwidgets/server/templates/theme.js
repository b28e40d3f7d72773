// The theme is ?theme=dark or ?theme=light, remembered for the tab's later pages; else the system's.
(() => {
  const known = (name) => (name === "dark" || name === "light" ? name : null);
  let theme = known(new URLSearchParams(location.search).get("theme"));
  try {
    if (theme) sessionStorage.setItem("qep-theme", theme);
    theme ??= known(sessionStorage.getItem("qep-theme"));
  } catch {
    // Storage is switched off, so the choice holds for this page alone.
  }
  theme ??= matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.dataset.theme = theme;
})();
