// Draws a bokeh `json_item` off screen and returns it as a PNG or SVG Blob.
async function renderPicture(Bokeh, item, format) {
  const holder = document.body.appendChild(document.createElement("div"));
  holder.style.cssText = "position: fixed; left: -10000px; top: 0";
  const [view] = await Bokeh.embed.embed_item(item, holder);
  try {
    await view.ready;
    while (!view.is_idle) await new Promise((done) => setTimeout(done, 20));
    const drawing = await view.export("svg").to_blob();
    if (format === "svg") return drawing;
    // Going by way of SVG gives a print-sharp PNG whatever the screen.
    const scale = 3;
    const image = Object.assign(new Image(), { src: URL.createObjectURL(drawing) });
    await image.decode();
    const canvas = new OffscreenCanvas(scale * image.width, scale * image.height);
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    URL.revokeObjectURL(image.src);
    return await canvas.convertToBlob({ type: "image/png" });
  } finally {
    view.model.document.clear();
    holder.remove();
  }
}
