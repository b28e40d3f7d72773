// A message past the server's limit would close the connection, so its size is checked here first.

const mebibytes = (bytes) => `${Number((bytes / 2 ** 20).toFixed(1))} MiB`;

function sender(model, el) {
  const refusal = element("p", { className: "qep-error", role: "alert" });
  let limit;
  el.append(refusal);
  follow(model, el, (content) => (limit = content.limit));
  const kernelError = el.lastElementChild;
  const refuse = (text) => {
    refusal.textContent = text;
    kernelError.hidden = Boolean(text);
  };
  return async (files) => {
    if (!files.length) return;
    const names = files.map((file) => file.name);
    const size = files.reduce((sum, file) => sum + file.size, 0);
    if (size > limit) {
      return refuse(
        `${names.join(", ")}: ${mebibytes(size)} is too large for this page, which takes ${mebibytes(limit)}. ` +
          "Zip the files, or read them in Python with qepwidgets.load.",
      );
    }
    let buffers;
    try {
      buffers = await Promise.all(files.map((file) => file.arrayBuffer()));
    } catch {
      return refuse(`${names.join(", ")} could not be opened. Choose files, not a folder.`);
    }
    await request(model, "files", [names], buffers);
    refuse("");
  };
}
