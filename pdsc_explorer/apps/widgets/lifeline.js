// Notices a lost connection, server or kernel, says which, and offers the run back.
// It asks the server and never the kernel, so that an idle kernel stays idle and can be culled.
// An editor's page may have no Jupyter server behind it, so only one that has known the kernel is believed.

const ASK_EVERY = 2000, PATIENCE = 4000;
// Reconnecting cuts short any attempt that is under way, which a busy server may need seconds for.
const ASKS_PER_RECONNECTION = 5;
const TROUBLES = {
  offline: "The server does not answer: the network is down, or the server has stopped. " +
    "If the connection returns, the run goes on by itself.",
  gone: "The server has shut this page's Python kernel down, as it does with one left idle.",
  died: "This page's Python kernel has stopped or been restarted.",
};

function holdLifeline({ model, el, server, voila, token }) {
  const kernel = model.widget_manager?.kernel;
  const key = `pdsc-explorer ${location.pathname}`;
  let kept = null, trouble = null, banner = null, released = false, app = null, cell = null;
  // Whether the server has known the kernel, the kernel has just spoken, and its connection has dropped.
  let known = false, heard = false, dropped = false;
  // voila shuts its kernel down as the page is left, which is no trouble.
  let leaving = false;
  if (voila) addEventListener("beforeunload", () => (leaving = true), { capture: true });

  // The state goes into the tab's storage only in trouble, so an ordinary reload starts afresh.
  function store(on) {
    try {
      if (on && kept) sessionStorage.setItem(key, btoa(Array.from(kept, (x) => String.fromCharCode(x)).join("")));
      else sessionStorage.removeItem(key);
    } catch {} // without storage, the address still brings the set-up back
  }
  function recover() {
    try {
      const text = sessionStorage.getItem(key);
      store(false);
      return text ? [Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer] : [];
    } catch {
      return [];
    }
  }

  async function ask() {
    if (!server) return 0;
    // JupyterHub wants the XSRF token even on a GET.
    const xsrf = document.cookie.match(/(?:^|; )_xsrf=([^;]*)/)?.[1];
    const status = await fetch(`${server}api/kernels/${kernel.id}?no_track_activity=1`, {
      cache: "no-store",
      signal: AbortSignal.timeout(PATIENCE),
      headers: { ...(token && { Authorization: `token ${token}` }), ...(xsrf && { "X-XSRFToken": xsrf }) },
    }).then((answer) => answer.status, () => 0);
    known ||= status === 200;
    return status;
  }
  const answered = (status) => status > 0 && status < 500;

  async function bringBack(words) {
    // Reloading with no server would swap this page for the browser's own error.
    if ((voila || known) && !answered(await ask())) {
      words.textContent = "The server still does not answer. Start it again at the same address, or " +
        "check the network, and then press this button again.";
    } else if (voila || (known && trouble === "offline")) {
      location.reload();
    } else {
      cell?.focus();
      const run = { key: "Enter", keyCode: 13, shiftKey: true, bubbles: true, cancelable: true };
      cell?.dispatchEvent(new KeyboardEvent("keydown", run));
      words.textContent = "Run the cell again, with a kernel, to carry on from the last state.";
    }
  }

  function report(kind) {
    if (leaving || kind === trouble || ["gone", "died"].includes(trouble) || (released && !banner && !kind)) return;
    trouble = kind;
    store(kind);
    banner?.remove();
    banner = null;
    if (app) app.inert = Boolean(kind);
    if (!kind) return;
    // It lies outside the widgets, which are taken down with their kernel.
    banner = Object.assign(document.createElement("div"), { className: "pdsc-lifeline", role: "alert" });
    const words = banner.appendChild(document.createElement("span"));
    const button = banner.appendChild(document.createElement("button"));
    [words.textContent, button.textContent] = [TROUBLES[kind], "Bring my run back"];
    banner.style.cssText = "position: sticky; top: 0; z-index: 999; display: flex; flex-wrap: wrap; gap: 0.5em 1em; " +
      "align-items: center; justify-content: center; padding: 0.7em; background: #7a2e00; color: #fff; font: 1rem sans-serif";
    button.style.cssText = "padding: 0.4em 0.9em; border: 0; border-radius: 4px; background: #fff; color: #000; font: inherit; cursor: pointer";
    button.onclick = () => bringBack(words);
    (voila || !app?.isConnected ? document.body : app.parentElement).prepend(banner);
  }

  async function watch() {
    let waited = 0;
    await ask();
    while (!released && !["gone", "died"].includes(trouble)) {
      heard = false;
      await new Promise((done) => setTimeout(done, ASK_EVERY));
      if (released || leaving || document.hidden) continue;
      const status = await ask();
      waited = answered(status) && kernel.connectionStatus !== "connected" ? waited + 1 : 0;
      if (heard) report(null);
      else if (!known) report(dropped ? "offline" : null);
      else if (status === 404) report("gone");
      else if (!answered(status)) report("offline");
      else if (kernel.connectionStatus === "connected") report(null);
      else if (kernel.isDisposed) report("died");
      // Its own attempts grow minutes apart, then end.
      else if (waited % ASKS_PER_RECONNECTION === 0) kernel.reconnect().catch(() => {});
    }
  }
  function statusChanged(_, status) {
    if (["autorestarting", "restarting"].includes(status)) report("died");
    else if (status === "dead") report("gone");
  }
  const hear = () => (heard = true);
  function connectionChanged(_, status) {
    dropped = status !== "connected";
    if (status === "connected" && !released && [null, "offline"].includes(trouble)) model.send({ type: "reconnected" });
  }

  for (const old of document.querySelectorAll(".pdsc-lifeline")) old.remove();
  if (kernel) {
    kernel.iopubMessage.connect(hear);
    kernel.statusChanged.connect(statusChanged);
    kernel.connectionStatusChanged.connect(connectionChanged);
    watch();
  }
  return {
    recover,
    keep(view) {
      kept = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
      app ??= el.closest(".pdsc-app");
      cell ??= el.closest(".jp-Cell");
    },
    release() {
      released = true;
      // A dying kernel closes the widgets just before it says why.
      setTimeout(() => {
        kernel?.iopubMessage.disconnect(hear);
        kernel?.statusChanged.disconnect(statusChanged);
        kernel?.connectionStatusChanged.disconnect(connectionChanged);
      });
    },
  };
}
