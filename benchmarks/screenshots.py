"""Take the pictures of the apps that the manual shows, and the README's animation."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from harness.browser import QUIET_CHROMIUM, Tab, find_chromium, launch
from harness.page import Page
from pdsc_explorer import Cavity
from pdsc_explorer.plots.ring import ring_point, ring_share

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def keep(tab: Tab, name: str) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_timeout(1000)
    picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
    picture.save(IMAGES / f"{name}.png", optimize=True)


def film(tab: Tab, name: str) -> None:
    """Step through the run so far, pull a pulse and let it go, and then flip it."""
    page, frames, times = tab.page, [], []
    cells = [page.locator(each).bounding_box() for each in (".pdsc-head", ".pdsc-phases")]
    clip = cells[0] | {"height": cells[1]["y"] + cells[1]["height"] - cells[0]["y"]}

    def shoot(milliseconds: int, wait: int = 500) -> None:
        page.wait_for_timeout(wait)
        picture = Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB")
        frames.append(picture.resize((800, 800 * picture.height // picture.width), Image.LANCZOS))
        times.append(milliseconds)

    for step in range(1, 26):
        page.get_by_label("Moment slider").fill(f"{step / 25:g}")
        shoot(200 if step < 25 else 1000)
    share = ring_share(*(tab.column("ring handles", axis)[0] for axis in "xy"))
    for step in range(5):
        page.mouse.move(*tab.pixel("ring", *map(float, ring_point(share + step / 90))))
        if step == 0:
            page.mouse.down()
        shoot(200 if step < 4 else 2200, wait=700)
    page.mouse.up()
    while "sprang back" not in page.locator(".pdsc-ring-note").inner_text():
        shoot(200, wait=300)
    expect(tab.status).to_contain_text("soliton crystal")
    shoot(1200)
    page.locator(".pdsc-toggles button").first.dispatch_event("click")
    shoot(3000, wait=1000)
    options = {"duration": times, "loop": 0, "quality": 52, "method": 6, "minimize_size": True}
    frames[0].save(IMAGES / f"{name}.webp", save_all=True, append_images=frames[1:], **options)


def story(tab: Tab, folder: Path) -> None:
    """Take the exported page, at the story's last step."""
    page = Page(tab, folder / "story.html").open(Cavity())
    page.reach_the_scan()
    tab.press("Tune the laser")
    assert page.advance_until("#next", 3000), "no crystal grew this time; try again"
    tab.press("Next")
    page.pulses.first.press("ArrowRight")
    expect(page.remark).to_contain_text("It sprang back")
    tab.press("Next")
    page.pulses.first.click()
    keep(tab, "story")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        launch(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        tab = Tab(browser).open(server.address)
        expect(tab.status).to_contain_text("2-soliton crystal")
        expect(tab.page.locator(".pdsc-detuning small")).not_to_contain_text("Moving")
        tab.pause()
        film(tab, "explorer")
        tab.choose("Try", "Five solitons from noise")
        expect(tab.status).to_contain_text("5-soliton crystal")
        expect(tab.page.locator(".pdsc-detuning small")).not_to_contain_text("Moving")
        tab.page.locator(".pdsc-toggles button").first.click()
        keep(tab, "explorer")
        tab.press("Atlas")
        expect(tab.status).to_contain_text("Branch")
        tab.wait_for_frames(1, "diagrams")
        keep(tab, "atlas")
        tab.press("Comb designer")
        tab.press("Pin")
        tab.type("Pattern", "PNPN")
        expect(tab.status).to_contain_text("+−+−")
        keep(tab, "designer")
        tab.close()
        story(Tab(browser, height=660), Path(folder))


if __name__ == "__main__":
    main()
