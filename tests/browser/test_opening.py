"""The first seconds: the still, and the spare kernel."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from scipy.ndimage import maximum_filter, minimum_filter

from harness.browser import launch, wait_for

pytestmark = pytest.mark.browser
WINDOWS = [(1366, 768), (1920, 1080), (1000, 700), (700, 900), (390, 800)]
KEEP_THE_STILL = """addEventListener("pdsc-drawn-live", (event) => {
    if (!window.letGo) event.stopImmediatePropagation();
})"""


def pixels(tab, box):
    return np.asarray(Image.open(io.BytesIO(tab.page.screenshot(clip=box))).convert("RGB"), float)


def unlike(first, second):
    """Return the share of one picture that the other does not have within a pixel."""
    low, high = (each(second, size=(3, 3, 1)) for each in (minimum_filter, maximum_filter))
    return ((first < low - 10) | (first > high + 10)).any(axis=2).mean()


def test_the_spare_computes_nothing_and_its_still_is_the_live_ring(tab, tmp_path):
    with launch(tmp_path) as server:
        (spare,) = wait_for(server.kernels, "the spare")

        def is_idle():
            before = sum(spare.cpu_times()[:2])
            tab.page.wait_for_timeout(2000)
            return before > 1 and sum(spare.cpu_times()[:2]) - before < 0.05

        wait_for(is_idle, "the spare to stop computing")
        assert server.kernels() == [spare]

        # With the kernel frozen, whatever appears was in the served page.
        spare.suspend()
        tab.page.add_init_script(KEEP_THE_STILL)
        tab.page.emulate_media(reduced_motion="reduce")  # or the arrows would move on
        tab.page.goto(f"{server.address}?drive=10&detuning=-2&chi2=0", wait_until="commit")
        still, ring = tab.page.locator("#pdsc-still > svg"), tab.page.locator("[data-name=ring]")
        expect(still).to_be_visible()
        box = still.bounding_box()
        picture = pixels(tab, box)
        tab.page.wait_for_function("window.Bokeh")
        spare.resume()

        expect(tab.status).to_contain_text("Below threshold")
        tab.wait_for_frames(2)
        assert server.kernel_of(tab) == spare
        for width, height in [*WINDOWS[1:], WINDOWS[0]]:
            tab.page.set_viewport_size({"width": width, "height": height})
            assert still.bounding_box() == pytest.approx(ring.bounding_box(), abs=1), width
        tab.page.evaluate("window.letGo = true; dispatchEvent(new Event('pdsc-drawn-live'))")
        expect(still).to_have_count(0)
        tab.until(lambda: unlike(pixels(tab, box), picture) < 0.002, "the ring to match the still")

        tab.page.goto("about:blank")
        tab.page.goto(f"{server.address}#page=designer", wait_until="commit")
        tab.page.locator("#loading").wait_for()
        assert not tab.page.locator("#pdsc-still").count()
        tab.page.goto("about:blank")
