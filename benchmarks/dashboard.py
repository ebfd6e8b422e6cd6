"""Measure the live explorer in headless Chromium, under voila and in JupyterLab."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import expect, sync_playwright

from tests.browser.harness import QUIET_CHROMIUM, TOKEN, Server, Tab, find_chromium, launch

# Moves the P slider, and times until the pump profile has changed by 1% and been painted.
LATENCY = """async (drive) => {
    const { find } = document.querySelector(".pdsc-grid.live").pdsc;
    const paint = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    const slider = document.querySelector(".pdsc-drive [type=range]");
    const pump = () => find("pump profile data").data.y[0];
    const before = pump(), begin = performance.now();
    slider.value = drive;
    slider.dispatchEvent(new Event("input"));
    while (Math.abs(pump() - before) < 0.01 * before)
        await new Promise((done) => setTimeout(done, 1));
    await paint();
    return performance.now() - begin;
}"""


def first_picture(tab: Tab, server: Server, host: str) -> tuple[float, float]:
    """Return the seconds until the pictures are there, and until they move."""
    if host == "lab":
        tab.page.goto(f"{server.address}lab/tree/apps/explorer.ipynb?token={TOKEN}&reset")
        tab.page.get_by_text("| Idle").wait_for()
    begin = time.perf_counter()
    if host == "lab":
        tab.run_all_cells()
    else:
        tab.page.goto(server.address)
    tab.wait_for_frames(1)
    shown = time.perf_counter() - begin
    tab.until(lambda: max(tab.column("signal profile data", "y")) > 0.1, "the signal to grow")
    return shown, time.perf_counter() - begin


def streaming(tab: Tab, seconds: float = 8) -> tuple[float, float]:
    """Return the frames painted in a second, and the kilobytes in each."""
    counters = """() => {
        const { frames, bytes } = document.querySelector(".pdsc-grid.live").pdsc;
        return [frames, bytes, performance.now()];
    }"""
    first = tab.page.evaluate(counters)
    tab.page.wait_for_timeout(1000 * seconds)
    frames, size, elapsed = (b - a for a, b in zip(first, tab.page.evaluate(counters), strict=True))
    return 1000 * frames / elapsed, size / frames / 1000


def map_taps(tab: Tab) -> tuple[float, float]:
    """Return the median and the longest wait from a tap on a number to that many pulses."""
    waits = []
    for x, y, text in zip(
        *(tab.column("locator names", k) for k in ("x", "y", "text")), strict=True
    ):
        place, begin = tab.pixel("locator", x, y), time.perf_counter()
        tab.page.mouse.click(*place)
        tab.until(lambda n=int(text): len(tab.column("ring letters", "text")) == n, "the crystal")
        waits.append(time.perf_counter() - begin)
    return statistics.median(waits), max(waits)


def measure(browser: Any, host: str, folder: Path, minutes: float) -> dict[str, str]:
    arguments = ["lab", "--folder", "notebooks"] if host == "lab" else []
    results = {}
    with launch(folder, *arguments, NUMBA_CACHE_DIR=str(folder / "numba")) as server:
        for start in ("cold", "warm"):
            tab = Tab(browser)
            tab.context.unroute_all()  # routing turns the browser's cache off
            shown, moving = first_picture(tab, server, host)
            results[f"first picture; first movement, {start}"] = f"{shown:.1f} s; {moving:.1f} s"
            if start == "cold":
                for kernel in server.kernels() if host == "lab" else ():
                    kernel.kill()  # the server restarts it, so the warm start imports afresh too
                tab.close()
                time.sleep(6)
        begin = time.perf_counter() - moving
        expect(tab.status).to_contain_text("crystal")
        results["first crystal, warm"] = f"{time.perf_counter() - begin:.0f} s"

        results["frames a second; kB a frame, crystal"] = "{:.1f}; {:.0f}".format(*streaming(tab))
        delays = []
        for drive in [2.9, 2.6] * 8:
            delays.append(tab.page.evaluate(LATENCY, drive))
            tab.page.wait_for_timeout(700)
        results["slider to picture, median; worst"] = (
            f"{statistics.median(delays):.0f} ms; {max(delays):.0f} ms"
        )
        results["map tap to crystal, median; worst"] = "{:.2f} s; {:.2f} s".format(*map_taps(tab))
        tab.type("Detuning δ", 5)
        tab.type("Drive P", 9)
        expect(tab.status).to_contain_text("Chaotic")
        results["frames a second; kB a frame, chaos"] = "{:.1f}; {:.0f}".format(*streaming(tab))

        if minutes and host == "voila":
            results |= memory(tab, server, minutes)
        tab.close()
    return results


def memory(tab: Tab, server: Server, minutes: float) -> dict[str, str]:
    """Return the memory of the kernel, the server and the page, after one minute and at the end."""
    session = tab.context.new_cdp_session(tab.page)
    samples = []
    for wait in (1, minutes):
        tab.page.wait_for_timeout(60_000 * wait)
        session.send("HeapProfiler.collectGarbage")
        processes = [*server.kernels(), psutil.Process(server.process.pid)]
        sizes = [process.memory_info().rss for process in processes]
        samples.append([*sizes, session.send("Runtime.getHeapUsage")["usedSize"]])
    return {
        f"{name} memory, {minutes:g} minutes apart": f"{before / 1e6:.0f}; {after / 1e6:.0f} MB"
        for name, before, after in zip(("kernel", "server", "page heap"), *samples, strict=True)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--memory", type=float, default=0, metavar="MINUTES", help="also watch memory"
    )
    parser.add_argument("--hosts", nargs="+", default=["voila", "lab"], choices=["voila", "lab"])
    options = parser.parse_args()
    columns = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        for host in options.hosts:
            with tempfile.TemporaryDirectory() as folder:
                columns[host] = measure(browser, host, Path(folder), options.memory)
    print(f"| measure | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name in columns[options.hosts[0]]:
        print(f"| {name} | {' | '.join(column.get(name, '') for column in columns.values())} |")


if __name__ == "__main__":
    main()
