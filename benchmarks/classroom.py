"""Measure what a student costs on a real JupyterHub, in CPU-seconds and resident memory."""

import argparse
import tempfile
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from harness.browser import QUIET_CHROMIUM, Tab, find_chromium
from harness.hub import STUDENTS, Hub, install_hub

FRAMES = 600
FASTEST_FRAME_RATE = 30


def cpu_seconds(hub: Hub) -> float:
    """Return the CPU time so far of the hub, its proxy, and every server and kernel."""
    everything = [psutil.Process(hub.process.pid), *hub.processes("")]
    return sum(sum(process.cpu_times()[:4]) for process in everything)


def megabytes(processes: list[psutil.Process]) -> float:
    return sum(process.memory_info().rss for process in processes) / 1e6


def measure(hub: Hub, tab: Tab) -> dict[str, tuple[float, float]]:
    """Return the CPU-seconds of each stage of a lesson, and the student's memory after it."""
    student = STUDENTS[0]

    def stream() -> None:
        tab.choose("Try", "Pursuing")  # a crystal would idle
        tab.wait_for_frames(FRAMES)

    def visit_every_page() -> None:
        for name in ("Atlas", "Comb designer", "Your device", "Tutorials"):
            tab.press(name)
            tab.page.locator(".pdsc-current", has_text=name).wait_for()

    def open_tutorial() -> None:
        other = Tab(tab.context.browser)
        other.context.add_cookies(tab.context.cookies())
        other.open(tab.page.locator(".pdsc-lessons a").nth(1).get_attribute("href"), "")

    stages = {
        "log in, to the first picture": lambda: hub.log_in(tab, student),
        "the first 100 frames": lambda: tab.wait_for_frames(100),
        f"{FRAMES} more frames": stream,
        "open every other page": visit_every_page,
        "20 s on a page that is still": lambda: tab.page.wait_for_timeout(20_000),
        "tutorial 2, in a second tab": open_tutorial,
    }
    costs = {}
    for name, stage in stages.items():
        before = cpu_seconds(hub)
        stage()
        costs[name] = cpu_seconds(hub) - before, megabytes(hub.processes("", student))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    students = parser.parse_args().students
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET_CHROMIUM)
        programs = install_hub(Path(name) / "environment", "--compile-bytecode")
        with Hub(programs, Path(name)) as hub:
            shared = megabytes([psutil.Process(hub.process.pid), *hub.processes("")])
            costs = measure(hub, Tab(browser))
    print("| one student | CPU-seconds | resident MB afterwards |\n|---|---|---|")
    for stage, (seconds, memory) in costs.items():
        print(f"| {stage} | {seconds:.1f} | {memory:.0f} |")
    cores = costs[f"{FRAMES} more frames"][0] / FRAMES * FASTEST_FRAME_RATE
    one_tab, two_tabs = ((shared + students * x) / 1000 for _, x in list(costs.values())[-2:])
    print(
        f"\nThe hub and its proxy take {shared:.0f} MB. A class of {students} needs "
        f"{one_tab:.0f} GB, or {two_tabs:.0f} GB with a tutorial open as well, and "
        f"{students * cores:.0f} cores if all stream {FASTEST_FRAME_RATE} frames a second."
    )


if __name__ == "__main__":
    main()
