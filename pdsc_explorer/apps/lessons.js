// The tutorials' cards. The story's page is handed to the browser whole, so no server is asked for it.

function render({ model, el }) {
  let address = "";
  function link() {
    URL.revokeObjectURL(address);
    if (!model.get("story")) return; // it comes a second after the cards
    address = URL.createObjectURL(new Blob([model.get("story")], { type: "text/html" }));
    el.querySelector(".pdsc-story")?.setAttribute("href", address);
  }
  function list() {
    el.innerHTML = model.get("markup");
    link();
  }
  model.on("change:markup", list);
  model.on("change:story", link);
  list();
  return () => URL.revokeObjectURL(address);
}

export default { render };
