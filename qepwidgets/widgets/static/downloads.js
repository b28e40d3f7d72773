const KEEP_FILE_MS = 60000;

function render({ model, el }) {
  // The ticket keeps a second view of this widget from saving the file too.
  const ticket = Math.random();
  const list = element("div", { className: "qep-downloads qep-action" });
  model.on("msg:custom", (message, buffers) => {
    if (message.type !== "file" || message.ticket !== ticket) return;
    const href = URL.createObjectURL(new Blob(buffers));
    element("a", { href, download: message.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEEP_FILE_MS);
  });
  el.classList.add("qep-card");
  el.append(list);
  follow(model, el, ({ exports }) => {
    const rows = exports.map(({ label, explanation }, position) => [
      button(label, () => request(model, "download", [position, ticket])),
      element("p", {}, explanation),
    ]);
    list.replaceChildren(...rows.flat());
  });
}

export default { render };
