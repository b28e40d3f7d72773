function render({ model, el }) {
  const input = element("input", { type: "file", multiple: true, "aria-label": "Model files" });
  const hint = element("span", {}, "One file with M, D and K, one file each, or a zip.");
  const zone = element("label", { className: "qep-drop" }, input, element("b", {}, "Choose or drop files"), hint);
  el.append(zone);
  const send = sender(model, el);
  input.onchange = async () => {
    await send([...input.files]);
    input.value = ""; // so that the same file can be chosen again
  };
  zone.ondragover = (event) => event.preventDefault();
  zone.ondrop = (event) => {
    event.preventDefault();
    send([...event.dataTransfer.files]);
  };
}

export default { render };
