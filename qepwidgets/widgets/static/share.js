// Keeps the address in step with the controls. Outside Voilà the address belongs to the host.

const PAGE_WORDS = ["theme", "template"];
const ADDRESS_DELAY_MS = 150;

function address(query) {
  const url = new URL(location.href);
  const kept = PAGE_WORDS.filter((word) => url.searchParams.has(word));
  const extra = new URLSearchParams(kept.map((word) => [word, url.searchParams.get(word)]));
  url.search = [query, extra.toString()].filter(Boolean).join("&");
  return url.href;
}

async function copy(text, field) {
  try {
    await navigator.clipboard.writeText(text);
    return "Link copied.";
  } catch {
    // A class served over plain HTTP has no clipboard API.
    Object.assign(field, { hidden: false, value: text }).select();
    return document.execCommand("copy") ? "Link copied." : "Copy the link above.";
  }
}

async function restore(model) {
  const given = new URLSearchParams(location.search);
  for (const word of [...PAGE_WORDS, "token"]) given.delete(word);
  if (given.size) await request(model, "restore", [given.toString()]);
}

function render({ model, el }) {
  // One dashboard per page owns the address.
  el.hidden = !document.body.dataset.voila || (page.sharing ??= el) !== el;
  if (el.hidden) return;
  const field = element("input", { type: "text", readOnly: true, hidden: true, "aria-label": "Link" });
  const note = element("p", { className: "qep-note", role: "status" });
  let current, timer;
  const share = button("Copy a link to this state", async () => {
    note.textContent = `${await copy(address(current.query), field)} ${current.caveat}`;
  });
  el.classList.add("qep-share");
  el.append(share, field, note);
  restore(model).then(() =>
    follow(model, el, (content) => {
      current = content;
      note.textContent = "";
      field.hidden = true;
      clearTimeout(timer);
      timer = setTimeout(() => history.replaceState(null, "", address(content.query)), ADDRESS_DELAY_MS);
    }),
  );
}

export default { render };
