// A range and a number box for one value. Unlike ipywidgets' slider it never sends back a value
// that Python set, which would end a scan, and it leaves a box alone while it is being typed in.

function render({ model, el }) {
  const add = (parent, tag, properties) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));
  const [min, max, step] = model.get("limits");
  el.classList.add("pdsc-slider");
  const label = add(el, "label", { textContent: model.get("description") });
  const box = add(label, "input", { type: "number", step });
  const range = add(el, "input", { type: "range", min, max, step });
  add(el, "small", { textContent: model.get("meaning") });
  range.setAttribute("aria-label", `${model.get("description")} slider`);

  let typing = false;
  function display() {
    range.value = model.get("value");
    if (!typing) box.value = Number(model.get("value").toPrecision(6));
  }
  function enter(value) {
    typing = false;
    if (Number.isFinite(value)) {
      model.set("value", value);
      model.save_changes();
    }
    display();
  }
  range.oninput = () => enter(range.valueAsNumber);
  box.onchange = () => enter(box.valueAsNumber);
  box.onpointerdown = box.oninput = () => {
    typing = true;
  };
  box.onkeydown = (event) => {
    if (event.key === "Enter") enter(box.valueAsNumber);
    else typing = true;
  };
  box.onblur = () => enter(NaN);
  model.on("change:value", display);
  display();
  return () => model.off("change:value", display);
}

export default { render };
