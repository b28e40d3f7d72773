// Rows of text. A row with a key can be chosen, by pointer or by keyboard.

function tableRow(model, { cells, key, chosen, colour, tone }) {
  const tr = element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
  if (colour) tr.style.setProperty("--marker", colour);
  if (tone) tr.dataset.tone = tone;
  if (key === null) return tr;
  tr.dataset.key = key;
  tr.tabIndex = -1;
  tr.classList.toggle("qep-chosen", chosen);
  if (chosen) tr.ariaCurrent = "true";
  tr.onclick = () => request(model, "choose", [key]);
  tr.onkeydown = (event) => {
    const rows = [...tr.parentNode.querySelectorAll("[data-key]")];
    const now = rows.indexOf(tr);
    const next = { ArrowDown: rows[now + 1], ArrowUp: rows[now - 1], Home: rows[0], End: rows.at(-1) }[event.key];
    if (next) next.focus();
    else if (event.key === "Enter" || event.key === " ") tr.click();
    else return;
    event.preventDefault();
  };
  return tr;
}

function reveal(row, scroller) {
  const [inner, outer] = [row.getBoundingClientRect(), scroller.getBoundingClientRect()];
  if (inner.top < outer.top + inner.height || inner.bottom > outer.bottom) {
    scroller.scrollTop += inner.top - outer.top - outer.height / 2;
  }
}

function render({ model, el }) {
  const { body, frame } = card(model, el);
  const table = element("table");
  keepKeys(el);
  el.classList.add("qep-table");
  body.role = "group";
  body.append(table);
  // The row with the focus is the table's only stop, so that the Tab key always leaves it.
  table.addEventListener("focusin", ({ target }) => {
    for (const row of table.querySelectorAll("[tabindex='0']")) row.tabIndex = -1;
    target.tabIndex = 0;
  });
  // A table with no row to choose needs a stop of its own, if there is something to scroll.
  const resized = new ResizeObserver(() => {
    const scrolls = body.scrollHeight > body.clientHeight || body.scrollWidth > body.clientWidth;
    body.tabIndex = scrolls && !table.querySelector("[data-key]") ? 0 : -1;
  });
  resized.observe(body);
  resized.observe(table);
  follow(model, el, (content) => {
    setHidden(el, Boolean(content.hidden));
    const focused = table.contains(document.activeElement) ? document.activeElement.dataset.key : null;
    const rows = content.rows.map((row) => tableRow(model, row));
    const head = element("tr", {}, ...content.header.map((name) => (name ? element("th", { scope: "col" }, name) : element("td"))));
    frame(content);
    body.ariaLabel = table.ariaLabel = content.title ?? model.get("title");
    table.className = content.style ?? "";
    table.replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
    const chosen = table.querySelector(".qep-chosen");
    const entry = chosen ?? table.querySelector("[data-key]");
    if (entry) entry.tabIndex = 0;
    if (focused) (rows.find((row) => row.dataset.key === focused) ?? entry)?.focus({ preventScroll: true });
    if (chosen) requestAnimationFrame(() => reveal(chosen, body));
  });
  return () => resized.disconnect();
}

export default { render };
