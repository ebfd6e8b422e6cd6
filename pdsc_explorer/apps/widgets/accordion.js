// The heading of a panel. ipywidgets' accordion cannot be reached with a keyboard.

// A panel is built as it opens, so it is followed for a moment while it grows.
function bringIntoView(el) {
  const stage = el.closest(".pdsc-stage");
  const panel = stage?.querySelector(".pdsc-drawer") ?? el.nextElementSibling;
  const growth = new ResizeObserver(() => {
    for (const each of [panel, stage?.querySelector("[data-name=ring]") ?? el]) each.scrollIntoView({ block: "nearest" });
  });
  if (panel) growth.observe(panel);
  setTimeout(() => growth.disconnect(), 3000);
}

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "pdsc-fold";
  button.textContent = model.get("description");
  button.onclick = () => {
    model.set("value", !model.get("value"));
    model.save_changes();
    if (model.get("value")) bringIntoView(el);
  };
  const update = () => button.setAttribute("aria-expanded", model.get("value"));
  model.on("change:value", update);
  update();
  return () => model.off("change:value", update);
}

export default { render };
