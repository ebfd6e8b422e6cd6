"""Use an exported page, which needs no server, from tests and benchmarks."""

import json

import numpy as np

import pdsc_explorer as pdsc

SLIDERS = {"drive": "Drive P", "detuning": "Detuning δ", "walk_off": "Walk-off d"}


class Page:
    """An exported page in a `Tab`, opened from the disk."""

    def __init__(self, tab, path):
        self.tab, self.path, self.page = tab, path, tab.page
        self.headline, self.clock, self.remark, self.problem = (
            tab.page.locator(f"#{name}") for name in ("headline", "clock", "remark", "problem")
        )
        self.pulses = tab.page.locator("#handles button:visible")
        self.held = tab.page.locator("#handles .held")

    def open(self, cavity, start=None, *, paused=True, **options):
        pdsc.apps.export_page(cavity, self.path, start, **options)
        self.page.goto(self.path.as_uri())
        if paused:
            self.pause()
            self.restart()
        return self

    def pause(self):
        self.page.evaluate("pdsc.pause()")

    def restart(self):
        self.page.evaluate("pdsc.restart()")

    def advance(self, duration):
        self.page.evaluate("duration => pdsc.advance(duration)", duration)

    def advance_until(self, selector, cap):
        """Advance until something is visible, or by `cap`, and say whether it is."""
        for _ in range(0, cap, 50):
            if self.page.locator(selector).is_visible():
                break
            self.advance(50)
        return self.page.locator(selector).is_visible()

    def reach_the_scan(self):
        """Go through the story's first two steps."""
        self.tab.press("Switch on the laser")
        self.pause()
        self.tab.press("Next")
        self.slide(drive=1)
        assert self.advance_until("#next", 500)
        self.tab.press("Next")

    def signal(self):
        return self.signals(every=0, count=1)[0]

    def signals(self, every, count):
        """Advance, and return the signal at even times."""
        script = """([every, length]) => JSON.stringify(
            Array.from({ length }, () => (pdsc.advance(every), pdsc.signal())))"""
        frames = json.loads(self.page.evaluate(script, [every, count]))
        return np.array([each["re"] for each in frames]) + 1j * np.array(
            [each["im"] for each in frames]
        )

    def is_moving(self):
        """Tell whether the fields change by themselves within ten frames."""
        return self.page.evaluate("""async () => {
            const before = String(pdsc.signal().re);
            for (let n = 0; n < 10; n++) await new Promise(requestAnimationFrame);
            return String(pdsc.signal().re) !== before;
        }""")

    def link(self):
        return self.page.locator("#explorer").get_attribute("href")

    def time(self):
        return float(self.clock.inner_text().split()[2])

    def ends(self, name):
        return [float(self.slider(name).get_attribute(end)) for end in ("min", "max")]

    def slider(self, name):
        return self.page.get_by_label(SLIDERS[name], exact=True)

    def slide(self, **values):
        for name, value in values.items():
            self.slider(name).fill(f"{value:g}")

    def pattern(self):
        labels = self.pulses.evaluate_all("all => all.map((each) => each.ariaLabel)")
        return "".join("P" if label.endswith("plus") else "N" for label in labels)

    def places(self):
        """Return where each pulse's button is on the ring, as a share of it from the top."""
        boxes = [
            each.bounding_box() for each in (self.page.locator("#handles"), *self.pulses.all())
        ]
        centres = np.array([[b["x"] + b["width"] / 2, b["y"] + b["height"] / 2] for b in boxes])
        right, down = (centres[1:] - centres[0]).T
        return np.arctan2(right, -down) / (2 * np.pi)

    def on_ring(self, share):
        """Return where a place on the ring is on the screen."""
        box, angle = self.page.locator("#handles").bounding_box(), 2 * np.pi * share
        radius = box["height"] / 2.84
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        return float(x + radius * np.sin(angle)), float(y - radius * np.cos(angle))
