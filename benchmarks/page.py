"""Measure the exported page in headless Chromium, against voila with one bare button."""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

import pdsc_explorer as pdsc
from benchmarks.dashboard import NO_OTHER_HOST, Rows, bare_voila, visit
from harness.browser import QUIET_CHROMIUM, Tab, find_chromium
from harness.page import Page

ROUNDS = 5
# Resolves, in seconds since the page was asked for, once a frame beyond T = 0 has been painted.
MOVEMENT = """window.moved = new Promise((done) => {
    const look = () => {
        const clock = document.getElementById("clock")?.textContent ?? "";
        if (/[1-9]/.test(clock)) setTimeout(() => done(performance.now() / 1000));
        else requestAnimationFrame(look);
    };
    requestAnimationFrame(look);
});"""
# Returns the frames and the T in a second. The page draws in each of the browser's frames.
PACE = """async (seconds) => {
    const time = () => parseFloat(document.getElementById("clock").textContent.slice(4));
    pdsc.play();
    const first = time(), begin = performance.now();
    let frames = 0;
    for (; performance.now() - begin < 1000 * seconds; frames++)
        await new Promise(requestAnimationFrame);
    pdsc.pause();
    const elapsed = (performance.now() - begin) / 1000;
    return [frames / elapsed, (time() - first) / elapsed];
}"""
#: None of these comes to rest while it is timed.
RUNS = {
    "a crystal of four": (pdsc.Cavity(drive=5.2), "PPNN"),
    "a pursuing pair": (pdsc.Cavity(drive=2.3), "PP"),
    "chaos": (pdsc.Cavity(drive=6.5, detuning=4), "noise"),
}


def opening(browser: Any, folder: Path) -> Rows:
    path, buttons, waits = folder / "ring.html", [], []
    pdsc.apps.export_page(pdsc.Cavity(), path)
    yield "the story's file", f"{path.stat().st_size / 1000:.0f} kB", ""
    with bare_voila(folder) as bare:
        visit(browser, bare.address, "button")  # a server's first page is slower
        for _ in range(ROUNDS):
            buttons.append(visit(browser, bare.address, "button")["button"])
            tab = Tab(browser)
            tab.page.add_init_script(MOVEMENT)
            tab.page.goto(path.as_uri())
            waits.append(tab.page.evaluate("moved"))
            tab.close()
    button, wait = map(statistics.median, (buttons, waits))
    yield "voila with one bare button", f"{button:.2f} s", ""
    yield "first movement", f"{wait:.2f} s", f"{wait / button:.2f} of the button"


def running(browser: Any, folder: Path) -> Rows:
    for name, (cavity, start) in RUNS.items():
        page = Page(Tab(browser), folder / "ring.html").open(cavity, start)
        session, full = page.tab.context.new_cdp_session(page.page), None
        for rate, label in [(1, name), (4, "the same, throttled fourfold")]:
            session.send("Emulation.setCPUThrottlingRate", {"rate": rate})
            page.restart()
            page.advance(50)
            rounds = [page.page.evaluate(PACE, 1) for _ in range(ROUNDS)]
            frames, pace = map(statistics.median, zip(*rounds, strict=True))
            ratio, full = f"{pace / full:.2f} of the pace" if full else "", pace
            yield label, f"{frames:.0f} frames and {pace:.0f} T a second", ratio
        page.tab.close()


def growing(browser: Any, folder: Path, runs: int) -> Rows:
    """Count how often the story's scan ends in a crystal before a ready-made one is offered."""
    page, grown = Page(Tab(browser), folder / "story.html").open(pdsc.Cavity()), 0
    for _ in range(runs):
        page.restart()
        page.reach_the_scan()
        page.tab.press("Tune the laser")
        page.pause()
        page.advance_until("#next:visible, #place:visible", 3000)
        grown += page.page.locator("#next").is_visible()
    yield "the story grows its own crystal", f"in {grown} of {runs} runs", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stories", type=int, default=20, help="how often to grow the crystal")
    options = parser.parse_args()
    print("| the exported page | result | ratio |\n|---|---|---|")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*QUIET_CHROMIUM, NO_OTHER_HOST]
        )
        given = browser, Path(folder)
        for rows in (opening(*given), running(*given), growing(*given, options.stories)):
            for row in rows:
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
