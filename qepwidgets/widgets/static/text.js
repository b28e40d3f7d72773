function paragraph({ text, tone }) {
  const lead = tone === "doubt" ? [element("strong", {}, "Stability is in doubt. ")] : [];
  return element("p", { "data-tone": tone }, ...lead, text);
}

function render({ model, el }) {
  const holder = element("div");
  const fold = element("details");
  el.append(holder);
  follow(model, el, ({ paragraphs, folded, quiet }) => {
    if (!quiet) holder.role ??= "status";
    el.hidden = !paragraphs.length;
    const more = paragraphs.filter(({ tone }) => tone === folded);
    const label = `${more.length} more ${folded}${more.length > 1 ? "s" : ""}`;
    fold.replaceChildren(element("summary", {}, label), ...more.map(paragraph));
    holder.replaceChildren(...paragraphs.filter(({ tone }) => tone !== folded).map(paragraph));
    if (more.length) holder.append(fold);
  });
}

export default { render };
