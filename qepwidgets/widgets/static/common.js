// Helpers that stand before every widget's own script. Text only ever enters a page as textContent.

const BUSY_AFTER_MS = 400;
const page = (globalThis.qepPage ??= { pending: 0, requests: 0 });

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

function showBusy(text = "Computing…", fraction = null) {
  page.busy?.remove();
  const bar = element("progress", fraction === null ? {} : { value: fraction });
  page.busy = element("div", { className: "qep qep-busy", role: "status" }, text, bar);
  document.body.append(page.busy);
}

function countPending(change) {
  page.pending += change;
  document.body.dataset.qepPending = page.pending;
  if (change > 0) {
    page.timer ??= setTimeout(() => showBusy(...(page.progress ?? [])), BUSY_AFTER_MS);
  } else if (page.pending === 0) {
    clearTimeout(page.timer);
    page.busy?.remove();
    page.timer = page.busy = page.progress = null;
  }
}

/** Call the kernel-side method `_on_<type>`, and resolve when the state has settled. */
function request(model, type, args = [], buffers = []) {
  const id = ++page.requests;
  countPending(1);
  return new Promise((resolve) => {
    const finish = () => {
      model.off("msg:custom", listen);
      model.off("comm:close", finish);
      countPending(-1);
      resolve();
    };
    const listen = (message) => {
      if (message.type === "progress") {
        page.progress = [message.text, message.fraction];
        if (page.busy) showBusy(...page.progress);
      }
      if (message.type === "done" && message.id === id) finish();
    };
    model.on("msg:custom", listen);
    model.on("comm:close", finish);
    model.send({ type, id, arguments: args }, undefined, buffers);
  });
}

/** Send only the latest of a stream of values, one at a time, so that a drag builds no queue. */
function latestOnly(model, type, onSettled = () => {}) {
  let waiting = null;
  const send = async (...args) => {
    waiting = args;
    if (send.busy) return;
    send.busy = true;
    while (waiting) {
      const next = waiting;
      waiting = null;
      await request(model, type, next);
    }
    send.busy = false;
    onSettled();
  };
  return send;
}

/** Call `show(content)` now and after each change, and keep the widget's error sentence in `el`. */
function follow(model, el, show) {
  const problem = element("p", { className: "qep-error", role: "alert" });
  const update = () => {
    const content = JSON.parse(model.get("content"));
    if (Object.keys(content).length) show(content);
  };
  const complain = () => {
    problem.textContent = model.get("error");
    el.classList.toggle("qep-failed", Boolean(model.get("error")));
  };
  el.append(problem);
  model.on("change:content", update);
  model.on("change:error", complain);
  update();
  complain();
  return update;
}

/** A titled card. Returns its body, and a function that shows the content's tools and caption. */
function card(model, el) {
  const title = element("h2");
  const tools = element("span", { className: "qep-tools" });
  const body = element("div", { className: "qep-body" });
  const caption = element("p", { className: "qep-caption" });
  const lead = element("p", { className: "qep-lead" });
  const header = element("header", {}, title, tools);
  el.classList.add("qep-card");
  el.append(header, lead, body, caption);
  const buttons = new Map();
  const frame = (content) => {
    title.textContent = content.title ?? model.get("title");
    lead.textContent = content.lead ?? "";
    caption.textContent = content.caption ?? "";
    const wanted = content.tools ?? [];
    for (const [name, node] of buttons) node.hidden = !wanted.some((tool) => tool.name === name);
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
