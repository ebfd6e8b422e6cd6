// A link whose address is relative to the server's root, wherever the page itself is.

function render({ model, el }) {
  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  const server = new URL(config.baseUrl ?? "/", location.href);
  const link = el.appendChild(document.createElement("a"));
  link.href = new URL(model.get("address"), server);
  Object.assign(link, { target: "_blank", textContent: `${model.get("text")} ↗` });
  link.style.cssText = "color: var(--jp-content-link-color); text-decoration: underline; line-height: 2";
}

export default { render };
