// Helpers that stand before every widget's own script, with requests.js and follow.js.
// Text only ever enters a page as textContent.

function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children);
  return node;
}

function button(label, onclick, properties = {}) {
  return element("button", { type: "button", className: "qep-button", onclick, ...properties }, label);
}

/** Hide or show a node. If it has the keyboard's focus, that goes to the control before it, and is not lost. */
function setHidden(node, hidden) {
  if (hidden && node.contains(document.activeElement)) {
    const controls = [...document.querySelectorAll(".qep :is(button, input, select, textarea):enabled")];
    const isBefore = (other) => node.compareDocumentPosition(other) === Node.DOCUMENT_POSITION_PRECEDING;
    controls.findLast((other) => isBefore(other) && other.offsetParent)?.focus({ preventScroll: true });
  }
  node.hidden = hidden;
}

/** A titled card. Returns its body, and a function that shows the content's tools, remark and caption. */
function card(model, el) {
  const title = element("h2");
  const tools = element("span", { className: "qep-tools" });
  const body = element("div", { className: "qep-body" });
  const caption = element("p", { className: "qep-caption" });
  const lead = element("p", { className: "qep-lead" });
  const remark = element("span", { className: "qep-remark" });
  const header = element("header", {}, title, remark, tools);
  el.classList.add("qep-card");
  el.append(header, lead, body, caption);
  const buttons = new Map();
  const frame = (content) => {
    title.textContent = content.title ?? model.get("title");
    remark.textContent = content.remark ?? "";
    lead.textContent = content.lead ?? "";
    caption.textContent = content.caption ?? "";
    const wanted = content.tools ?? [];
    for (const [name, node] of buttons) setHidden(node, !wanted.some((tool) => tool.name === name));
    for (const { name, label, pressed, disabled } of wanted) {
      if (!buttons.has(name)) buttons.set(name, tools.appendChild(button("", () => request(model, name))));
      const node = buttons.get(name);
      node.textContent = label;
      node.ariaDisabled = String(Boolean(disabled));
      if (pressed !== undefined) node.setAttribute("aria-pressed", pressed);
    }
  };
  frame({});
  return { body, header, frame };
}

/** Keep JupyterLab's single-key shortcuts away from a control that has the focus. */
function keepKeys(el) {
  el.dataset.lmSuppressShortcuts = "true";
}

/** The address of another dashboard, in the theme that this one was asked for. */
function pageLink(name) {
  const theme = new URLSearchParams(location.search).get("theme");
  return `${name}.ipynb${theme ? `?${new URLSearchParams({ theme })}` : ""}`;
}
