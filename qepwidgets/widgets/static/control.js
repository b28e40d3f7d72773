// One parameter: a slider with a field for typing, a row of buttons, a list, a line of text, or a typed value.

const MOST_BUTTONS = 3;
const LONGEST_BUTTON_ROW = 28;

function textField(model, label, className, settle) {
  const field = element("input", { type: "text", className, spellcheck: false, "aria-label": label });
  let typing = false;
  const commit = async () => {
    if (!typing) return;
    typing = false;
    await request(model, "type", [field.value]);
    field.edited = typing;
    settle();
  };
  field.oninput = () => (field.edited = typing = true);
  field.onblur = commit;
  // On release, as JupyterLab takes the press of Enter for itself.
  field.onkeyup = (event) => event.key === "Enter" && commit();
  return field;
}

function slider(model, label, settle) {
  const range = element("input", { type: "range", min: 0, step: 1, "aria-label": label });
  const field = textField(model, `${label}, typed`, "qep-value", settle);
  const note = element("p", { className: "qep-note" });
  const move = latestOnly(model, "move", settle);
  const fill = () => range.style.setProperty("--filled", `${(100 * range.value) / (Number(range.max) || 1)}%`);
  range.oninput = () => {
    fill();
    move(Number(range.value));
  };
  const show = (content) => {
    range.max = content.last;
    range.disabled = content.last === 0;
    field.disabled = !content.typed || range.disabled;
    if (!move.busy) range.value = content.position;
    if (!field.edited) field.value = content.text;
    range.setAttribute("aria-valuetext", content.text);
    note.textContent = content.note ?? "";
    fill();
  };
  return { nodes: [field, range, note], show };
}

function buttonRow(model, label) {
  const group = element("div", { className: "qep-segments", role: "group", "aria-label": label });
  const show = ({ options, position }) => {
    if (group.children.length !== options.length) {
      group.replaceChildren(...options.map((_, i) => button("", () => request(model, "move", [i]))));
    }
    options.forEach((option, i) => {
      group.children[i].textContent = option;
      group.children[i].setAttribute("aria-pressed", i === position);
    });
  };
  return { nodes: [group], show };
}

function list(model, label, settle) {
  const select = element("select", { "aria-label": label });
  const move = latestOnly(model, "move", settle);
  select.onchange = () => move(select.selectedIndex);
  let listed;
  const show = ({ options, position }) => {
    if (listed !== JSON.stringify(options)) select.replaceChildren(...options.map((text) => new Option(text)));
    listed = JSON.stringify(options);
    select.disabled = options.length < 2;
    if (!move.busy) select.selectedIndex = position;
  };
  return { nodes: [select], show };
}

function words(model, label, settle) {
  const field = textField(model, label, "qep-words", settle);
  const show = ({ text }) => {
    if (!field.edited && !model.get("error")) field.value = text;
  };
  return { nodes: [field], show };
}

function value(model, label, settle) {
  const field = textField(model, `${label}, typed`, "qep-value", settle);
  const show = ({ text }) => {
    if (!field.edited) field.value = text;
  };
  return { nodes: [field], show };
}

function shapeOf({ kind, options, fixed }) {
  if (kind !== "choice") return { slider, words, value }[kind];
  const fits = options.length <= MOST_BUTTONS && options.join("").length <= LONGEST_BUTTON_ROW;
  return fixed && fits && options.length > 1 ? buttonRow : list;
}

function render({ model, el }) {
  const label = element("span", { className: "qep-label" });
  const holder = element("fieldset", { className: "qep-control", role: "none" }, label);
  let shape, current, update;
  keepKeys(el);
  el.append(holder);
  needsKernel(model, el, (usable) => (holder.disabled = !usable));
  update = follow(model, el, (content) => {
    setHidden(el, content.kind === "hidden");
    if (el.hidden) return;
    if (shape !== shapeOf(content) || label.textContent !== model.get("title")) {
      shape = shapeOf(content);
      label.textContent = model.get("title");
      current = shape(model, model.get("title"), () => update());
      holder.replaceChildren(label, ...current.nodes);
      if (content.hint) for (const node of holder.querySelectorAll("input, select, [role=group]")) node.setAttribute("aria-description", content.hint);
    }
    holder.dataset.name = content.name;
    label.title = content.hint;
    current.show(content);
  });
}

export default { render };
