// A button for each soliton. They are reused, so that the keyboard's focus stays put.

const HOLD_MILLISECONDS = 900; // a soliton is let go this long after the last arrow key
const WAYS = { ArrowLeft: -1, ArrowRight: 1 };

function render({ model, el }) {
  el.classList.add("pdsc-toggles");
  const send = (type, ...values) => model.send({ type, arguments: values });
  let letGo = null, lastNudge = 0;

  function addButton(index) {
    const button = el.appendChild(document.createElement("button"));
    button.title = `Flip the phase of soliton ${index + 1}`;
    button.onclick = () => send("flip", index);
    if (!model.get("movable")) return;
    button.title += "; the arrow keys move it";
    button.onkeydown = (event) => {
      if (!(event.key in WAYS) || event.altKey) return;
      event.preventDefault();
      event.stopPropagation();
      if (event.repeat && performance.now() - lastNudge < 120) return;
      lastNudge = performance.now();
      send("nudge", index, WAYS[event.key]);
      clearTimeout(letGo);
      letGo = setTimeout(() => send("release"), HOLD_MILLISECONDS);
    };
  }

  function update() {
    const pattern = model.get("pattern");
    while (el.children.length < pattern.length) addButton(el.children.length);
    [...el.children].forEach((button, index) => {
      button.hidden = index >= pattern.length;
      button.className = `pdsc-${pattern[index] ?? "P"}`;
      button.textContent = pattern[index] === "N" ? "−" : "+";
    });
  }
  model.on("change:pattern", update);
  update();
  return () => model.off("change:pattern", update);
}

export default { render };
