// A range and a number box for one value. Unlike ipywidgets' slider it never sends back a value
// that Python set, which would end a scan.

function render({ model, el }) {
  el.classList.add("pdsc-slider", "pdsc-number");
  const number = numberBox(model, el, { digits: 6, step: () => model.get("limits")[2] });
  const range = add(el, "input", { type: "range" });
  const meaning = add(el, "small");

  let held = false;
  function update() {
    [range.min, range.max, range.step] = model.get("limits");
    if (!held) range.value = model.get("value");
    range.ariaLabel = `${model.get("description")} slider`;
    meaning.textContent = model.get("remark") || model.get("meaning");
    meaning.className = model.get("remark") ? "pdsc-remark" : "";
    number.display();
  }
  range.onpointerdown = () => (held = true);
  range.onpointerup = range.onpointercancel = range.onchange = range.onblur = () => (held = false);
  range.oninput = () => {
    number.release();
    model.set("value", range.valueAsNumber);
    model.save_changes();
  };
  model.on("change", update);
  update();
  return () => model.off("change", update);
}

export default { render };
