"""Take the pictures of the apps that the manual shows."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.browser.harness import QUIET_CHROMIUM, Tab, find_chromium, launch

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def keep(tab: Tab, name: str) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_timeout(1000)
    picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
    picture.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        launch(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        tab = Tab(browser).open(server.address)
        tab.choose("Try", "Five solitons from noise")
        tab.until(lambda: tab.span("signal map", "y")[0] > 0, "a full map")
        tab.press("Pause")
        keep(tab, "explorer")
        tab.press("Atlas")
        expect(tab.status).to_contain_text("Branch")
        tab.wait_for_frames(1, "diagrams")
        keep(tab, "atlas")
        tab.press("Comb designer")
        tab.press("Pin")
        tab.type("Pattern", "PNPN")
        expect(tab.status).to_contain_text("PNPN")
        keep(tab, "designer")
        tab.close()


if __name__ == "__main__":
    main()
