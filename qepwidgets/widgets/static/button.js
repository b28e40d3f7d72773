function render({ model, el }) {
  const node = button("", () => node.ariaDisabled !== "true" && request(model, "click"));
  keepKeys(el);
  el.append(node);
  needsKernel(model, el, (usable) => (node.disabled = !usable));
  follow(model, el, ({ label, enabled }) => {
    setHidden(el, !label);
    node.textContent = label;
    // Not `disabled`, which would throw the keyboard focus away.
    node.ariaDisabled = String(!enabled);
  });
}

export default { render };
