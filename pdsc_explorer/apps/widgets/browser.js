// What only the browser can do: save a file, use the clipboard, and tell where the page is.

function render({ model, el }) {
  function receive(message, buffers) {
    if (!el.isConnected) return;
    if (message.type === "download") {
      const anchor = Object.assign(document.createElement("a"), { download: message.name });
      anchor.href = URL.createObjectURL(new Blob(buffers));
      anchor.click();
      setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
    } else if (message.type === "address") {
      history.replaceState(null, "", `#${message.fragment}`);
    } else if (message.type === "copy") {
      // The text is on the page too, for a browser that refuses.
      navigator.clipboard?.writeText(message.text).catch(() => {});
    }
  }
  model.on("msg:custom", receive);
  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  model.send({
    type: "location",
    page: location.origin + location.pathname,
    query: location.search.slice(1),
    fragment: location.hash.slice(1),
    server: new URL(config.baseUrl ?? "/", location.href).href,
    voila: "voila" in document.body.dataset,
  });
  return () => model.off("msg:custom", receive);
}

export default { render };
