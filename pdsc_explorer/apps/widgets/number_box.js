// One labelled number; `numberBox` is in numbers.js.

function render({ model, el }) {
  el.classList.add("pdsc-number");
  const { box, display } = numberBox(model, el, {
    digits: 16,
    step: () => model.get("step") ?? Number(model.get("whole")),
    rules: () => Object.fromEntries(["whole", "min", "max", "optional"].map((n) => [n, model.get(n)])),
    eager: () => model.get("continuous_update"),
  });
  function update() {
    Object.assign(box, { disabled: model.get("disabled"), placeholder: model.get("placeholder") });
    box.ariaLabel = model.get("description") ? null : model.get("tooltip");
    display();
  }
  model.on("change", update);
  update();
  return () => model.off("change", update);
}

export default { render };
