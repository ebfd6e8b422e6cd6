// The tutorials' cards. The story's page is handed to the browser whole, so no server is asked for it.

function render({ model, el }) {
  let address = "";
  function update() {
    URL.revokeObjectURL(address);
    address = URL.createObjectURL(new Blob([model.get("story")], { type: "text/html" }));
    el.innerHTML = model.get("markup");
    el.querySelector(".pdsc-story")?.setAttribute("href", address);
  }
  model.on("change:markup", update);
  model.on("change:story", update);
  update();
  return () => URL.revokeObjectURL(address);
}

export default { render };
