const SAMPLE = "M = [1 0; 0 2]\nD = [0.1 0; 0 0]\nK = [2 -1; -1 1]";

function render({ model, el }) {
  const area = element("textarea", { rows: 5, spellcheck: false, value: SAMPLE, "aria-label": "Matrices as text" });
  el.classList.add("qep-paste", "qep-action");
  keepKeys(el);
  el.append(area, button("Read these matrices", () => send([new File([area.value], "text")])));
  const send = sender(model, el);
}

export default { render };
