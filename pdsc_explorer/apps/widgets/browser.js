// What only the browser can do: save a file, use the clipboard, and know the address and the theme.

// JupyterLab has a theme of its own. Under voila the system's is followed, unless a link names one.
function followSystemTheme() {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  dark.onchange = () => document.body.toggleAttribute("data-pdsc-dark", dark.matches);
  dark.onchange();
  return dark;
}

// ipywidgets gives no name to a slider's handle, nor to a list that has only a tooltip.
function nameControls(app) {
  for (const control of app?.querySelectorAll(":is(.noUi-handle, select):not([aria-label])") ?? []) {
    const label = control.closest(".jupyter-widgets").querySelector(".widget-label")?.textContent.trim();
    if (control.matches(".noUi-handle") || (!label && control.title)) control.ariaLabel = label || control.title;
  }
}

function render({ model, el }) {
  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  const voila = "voila" in document.body.dataset;
  const server = new URL(config.baseUrl ?? "/", location.href).href;
  const lifeline = holdLifeline({ model, el, server: config.baseUrl && server, voila, token: config.token });
  if (voila && !new URLSearchParams(location.search).has("theme")) window.pdscTheme ??= followSystemTheme();
  let visit = 0;
  const naming = new MutationObserver(() => nameControls(el.closest(".pdsc-app")));
  naming.observe(document.body, { childList: true, subtree: true });

  function tellLocation(buffers = []) {
    const [query, fragment] = [location.search.slice(1), location.hash.slice(1)];
    const page = location.origin + location.pathname, run = (voila && history.state?.run) || null;
    model.send({ type: "location", page, query, fragment, server, voila, visit, run }, undefined, buffers);
  }
  function goneBack() {
    visit += 1;
    tellLocation();
  }

  // Safari refuses more than a few changes of address a second, as a slider would make.
  let wanted = null, resting = false;
  function setAddress() {
    if (!wanted || wanted.visit !== visit) return;
    const { query, fragment, page, run } = wanted;
    const isStep = history.state?.run && (history.state.run !== run || history.state.page !== page);
    if (resting && !isStep) return;
    const address = location.pathname + (query && `?${query}`) + (fragment && `#${fragment}`);
    history[isStep ? "pushState" : "replaceState"]({ page, run }, "", address);
    [wanted, resting] = [null, true];
    setTimeout(() => ((resting = false), setAddress()), 350);
  }

  function receive(message, buffers) {
    if (message.type === "address") {
      wanted = message;
      setAddress();
    } else if (message.type === "keep") {
      lifeline.keep(buffers[0]);
    } else if (!el.isConnected) {
      return;
    } else if (message.type === "download") {
      const anchor = Object.assign(document.createElement("a"), { download: message.name });
      anchor.href = URL.createObjectURL(new Blob(buffers));
      anchor.click();
      setTimeout(() => URL.revokeObjectURL(anchor.href), 60000);
    } else if (message.type === "copy") {
      // The text is on the page too, for a browser that refuses.
      navigator.clipboard?.writeText(message.text).catch(() => {});
    }
  }
  model.on("msg:custom", receive);
  if (voila) addEventListener("popstate", goneBack);
  tellLocation(lifeline.recover());
  return () => {
    model.off("msg:custom", receive);
    removeEventListener("popstate", goneBack);
    naming.disconnect();
    lifeline.release();
  };
}

export default { render };
