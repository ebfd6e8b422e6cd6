"""Start the real servers on loopback, and use them through Chromium as a person would."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil
from playwright.sync_api import expect

from harness.environments import free_port

PATIENCE = 120  # seconds; only a failing test waits this long
SIZES = {"phone": (390, 664), "tablet": (1024, 768), "laptop": (1366, 768), "wall": (2560, 1440)}
TOKEN = "a-token-for-tests"
BIN = Path(sys.executable).parent
#: Without these, Chromium calls home as it starts.
QUIET_CHROMIUM = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
expect.set_options(timeout=PATIENCE * 1000)


def find_chromium():
    """Return the browser named by PDSC_EXPLORER_CHROMIUM, or a Chromium or Chrome on PATH."""
    chosen = os.environ.get("PDSC_EXPLORER_CHROMIUM")
    names = [chosen] if chosen else ["chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def wait_for(condition, what, pause=time.sleep):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        pause(0.1)
    return result


class Server:
    """A server process with its own Jupyter settings. `{port}` in the command is filled in."""

    def __init__(self, command, folder, prefix="/", port=None, **environment):
        port = port or free_port()
        self.address = f"http://127.0.0.1:{port}{prefix}"
        self.log = folder / "server.log"
        for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
            environment.setdefault(name, str(folder / name.lower()))
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [str(word).format(port=port) for word in command],
                cwd=folder,
                env=os.environ | {"JUPYTER_TOKEN": TOKEN} | environment,
                stdout=log,
                stderr=log,
            )
        wait_for(self._answers, "the server")

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                self.address + "api"
            ).close()
        except urllib.error.HTTPError:
            return True
        except OSError:
            return False
        return True

    def kernels(self):
        found = []
        running = self.process.poll() is None
        for child in psutil.Process(self.process.pid).children() if running else ():
            with suppress(psutil.Error):
                found += [child] * ("ipykernel_launcher" in child.cmdline())
        return found

    def kernel_of(self, tab):
        """Return the kernel of a page under voila, which may have a spare one as well."""
        settings = "JSON.parse(document.getElementById('jupyter-config-data').textContent)"
        name = tab.page.evaluate(settings)["kernelId"]
        return next(each for each in self.kernels() if name in "".join(each.cmdline()))

    def __enter__(self):
        return self

    def __exit__(self, *details):
        kernels = self.kernels()
        self.process.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(15)
        self.process.kill()
        for kernel in kernels:
            with suppress(psutil.Error):
                kernel.kill()


def launch(folder, *arguments, program=BIN / "pdsc-explorer", **environment):
    return Server([program, *arguments, "--no-browser", "--port", "{port}"], folder, **environment)


class Tab:
    """One browser tab, which notes every console error and every request to another host."""

    def __init__(self, browser, width=1366, height=768, **options):
        self.context = browser.new_context(
            viewport={"width": width, "height": height},
            permissions=["clipboard-read", "clipboard-write"],
            **options,
        )
        self.page = page = self.context.new_page()
        page.set_default_timeout(PATIENCE * 1000)
        self.faults = []
        page.on("pageerror", lambda error: self.faults.append(f"{error}\n{error.stack}"))
        page.on("console", self._note_error)
        self.context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), self._refuse)
        self.status = page.locator(".pdsc-status:visible").first
        self.notice = page.locator(".pdsc-notice")

    def _note_error(self, message):
        if message.type == "error":
            self.faults.append(f"{message.text} ({message.location['url']})")

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def open(self, address, arrangement="live"):
        self.page.goto(address)
        self.wait_for_frames(1, arrangement)
        return self

    def open_in_lab(self, server, notebook):
        self.page.goto(f"{server.address}lab/tree/{notebook}?token={TOKEN}&reset")
        self.page.get_by_text(re.compile(r"\| Idle")).wait_for()
        self.run_all_cells()

    def run_all_cells(self):
        self.page.get_by_role("menuitem", name="Run", exact=True).click()
        self.page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    def close(self):
        if not self.page.is_closed():
            with self.page.expect_event("close"):
                self.page.on("dialog", lambda dialog: dialog.accept())
                self.page.close(run_before_unload=True)
            time.sleep(0.3)  # for the page's last request to leave
        self.context.close()

    def until(self, condition, what):
        return wait_for(condition, what, lambda seconds: self.page.wait_for_timeout(1000 * seconds))

    def frames(self, arrangement="live"):
        selector = ".pdsc-grid" + f".{arrangement}" * bool(arrangement)
        return self.page.evaluate("s => document.querySelector(s)?.pdsc.frames ?? 0", selector)

    def wait_for_frames(self, count, arrangement="live"):
        first = self.frames(arrangement) if count > 1 else 0
        self.until(lambda: self.frames(arrangement) >= first + count, "frames to be painted")

    def _with_model(self, name, expression):
        script = f"""name => {{
            const grids = [...document.querySelectorAll(".pdsc-grid")];
            const grid = grids.find(g => g.lastChild.checkVisibility() && g.pdsc.find(name));
            if (!grid) return null;
            const model = grid.pdsc.find(name);
            const view = grid.pdsc.plots().find(plot => plot.model === model);
            return {expression};
        }}"""
        return self.page.evaluate(script, name)

    def column(self, source, name):
        """Return a column of data as the browser has it."""
        return self._with_model(source, f"Array.from(model.data[{name!r}])") or []

    def span(self, figure, axis):
        return self._with_model(figure, f"[model.{axis}_range.start, model.{axis}_range.end]")

    def look(self, figure):
        """Return whether a figure is "light" or "dark", and the size of its title."""
        theme = "/^#f/.test(model.border_fill_color) ? 'light' : 'dark'"
        look = f"[{theme}, parseFloat(model.title.text_font_size)]"
        # While the theme changes, the figure can be missing for a moment.
        return self.until(lambda: self._with_model(figure, look), f"{figure} to be drawn")

    def sees_together(self, *figures):
        """Check that some figures, the phase toggles and the slider of P are all in the window."""
        cells = [f'[data-name="{name}"]' for name in figures]
        for selector in (*cells, ".pdsc-toggles", ".pdsc-drive [type=range]"):
            expect(self.page.locator(f".pdsc-stage {selector}")).to_be_in_viewport(ratio=0.98)

    def pixel(self, figure, x, y):
        """Return where a point of a figure is on the screen."""
        fitted = "Math.abs(view.bbox.width - view.el.parentElement.clientWidth) < 2"
        self.until(lambda: self._with_model(figure, fitted), f"{figure} to fill its place")
        self._with_model(figure, "view.el.scrollIntoView({block: 'nearest'})")
        place = f"""[view.el.getBoundingClientRect().left + view.frame.x_scale.compute({x}),
                     view.el.getBoundingClientRect().top + view.frame.y_scale.compute({y})]"""
        return self.until(lambda: self._with_model(figure, place), figure)

    def tap(self, figure, x, y):
        self.page.mouse.click(*self.pixel(figure, x, y))

    def place(self, count):
        """Tap a number on the explorer's map, and wait for that many pulses in phase."""
        places = zip(
            *(self.column("locator names", key) for key in ("x", "y", "text")), strict=True
        )
        self.tap("locator", *next((x, y) for x, y, text in places if text == str(count)))
        expect(self.notice).to_contain_text("Placed a")
        self.press("Dismiss")
        expect(self.status).to_contain_text(f"phases {'+' * count} ")

    def start(self, count):
        """Begin a run in the paper's cavity, from a crystal of so many pulses in phase."""
        self.choose("Try", "Pursuing")
        expect(self.control("Drive P")).to_have_value("2.2")
        self.place(count)

    def to_top(self):
        self.page.locator(".pdsc-nav").evaluate("e => e.scrollIntoView()")

    def resize(self, size):
        self.page.set_viewport_size(dict(zip(("width", "height"), SIZES[size], strict=True)))
        self.to_top()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").click()

    def pause(self):
        self.press("Pause")
        self.page.get_by_role("button", name="Play", exact=True).wait_for()

    def control(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def type(self, label, value):
        self.control(label).fill(str(value))
        self.control(label).press("Enter")

    def choose(self, label, option):
        self.control(label).select_option(option)

    def unfold(self, title):
        self.page.locator(".pdsc-fold:visible", has_text=title).click()

    def download(self, name, kind=None):
        """Return an entry of the Save menu, which must be open."""
        self.choose("Save", name)
        if kind:
            self.choose("Format", kind)
        with self.page.expect_download() as waiting:
            self.press("Download")
        return Path(waiting.value.path()).read_bytes()

    def upload(self, label, path):
        self.page.get_by_label(label, exact=True).set_input_files(path)

    def sees(self, text):
        expect(self.page.locator(".pdsc-app")).to_contain_text(text, use_inner_text=True)
