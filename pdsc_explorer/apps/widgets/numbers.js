// A box for a number. A browser's own drops the comma of "1,5" and gives 15, so this one is text.

const add = (parent, tag, properties) =>
  parent.appendChild(Object.assign(document.createElement(tag), properties));

// Returns the number, or a sentence that says why the text is none.
function readNumber(text, { whole, min, max, optional }) {
  const typed = text.trim().replaceAll("−", "-");
  if (!typed && optional) return null;
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(typed)) {
    return `Write ${typed.replace(",", ".")} or ${typed.replace(",", "")}: ${typed} could be either.`;
  }
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(typed) ? Number(typed.replace(",", ".")) : NaN;
  if (!Number.isFinite(value)) return `Type a number, such as ${whole ? "3" : "1.5 or 1,5"}.`;
  if (whole && !Number.isSafeInteger(value)) return "Type a whole number.";
  if (value < (min ?? -Infinity)) return `The least is ${min}.`;
  if (value > (max ?? Infinity)) return `The most is ${max}.`;
  return value;
}

// Adds a labelled box to `el`, and returns a function that shows the model's value in it.
function numberBox(model, el, { digits, step, rules = () => ({}), eager = () => false }) {
  const label = add(el, "label");
  const words = add(label, "span");
  const box = add(label, "input", { type: "text", autocomplete: "off", spellcheck: false });
  const refusal = add(el, "div", { className: "pdsc-refusal", role: "alert" });
  let typing = false;

  function refuse(reason) {
    const value = model.get("value"), kept = value === null ? "" : ` It is still ${Number(value.toPrecision(digits))}.`;
    refusal.textContent = reason && reason + kept;
    box.setAttribute("aria-invalid", Boolean(reason));
  }
  function display() {
    const value = model.get("value");
    words.textContent = model.get("description");
    if (typing) return;
    box.value = value === null ? "" : Number(value.toPrecision(digits));
    refuse("");
  }
  function enter(finished) {
    const value = readNumber(box.value, rules());
    if (typeof value === "string") return finished && refuse(value);
    refuse("");
    typing = !finished;
    model.set("value", value);
    model.save_changes();
    display();
  }
  // A box that is being typed in is left alone, even while a scan moves its value.
  let edited = false;
  box.onpointerdown = () => (typing = true);
  box.oninput = () => {
    typing = edited = true;
    if (eager()) enter(false);
  };
  box.onblur = () => {
    if (edited) enter(true);
    edited = Boolean(refusal.textContent);
    typing = edited;
    display();
  };
  box.onkeydown = ({ key }) => {
    const steps = { ArrowUp: 1, ArrowDown: -1 }[key];
    if (steps && step()) box.value = Number((model.get("value") + steps * step()).toPrecision(12));
    typing = key !== "Escape";
    if (key === "Enter" || (steps && step())) enter(true);
    edited &&= typing;
    display();
  };
  return { box, display, release: () => (typing = edited = false) };
}
