// Sends a chosen file in pieces small enough for any Jupyter server's websocket.

const PIECE = 1 << 20;

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  const input = el.appendChild(Object.assign(document.createElement("input"), { type: "file" }));
  input.hidden = true;
  input.setAttribute("aria-label", model.get("label"));
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.textContent = model.get("label");
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const { name, size } = file;
    button.disabled = true;
    try {
      model.send({ type: "begin", name, size });
      if (size > model.get("max_bytes")) return;
      for (let at = 0; at < size; at += PIECE) {
        model.send({ type: "piece" }, undefined, [await file.slice(at, at + PIECE).arrayBuffer()]);
      }
      model.send({ type: "end", name, size });
    } catch {
      model.send({ type: "unreadable", name });
    } finally {
      [button.disabled, input.value] = [false, ""];
    }
  };
}

export default { render };
