"""Nobody loses a run, or faces a dead page with no explanation."""

import json
import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from harness.browser import Tab, launch
from tests.browser.forwarder import Forwarder

pytestmark = pytest.mark.browser
LINK = "?drive=4&start=PPP&speed=15"


@pytest.fixture
def tab(browser):
    """Unlike the usual tab, this one may log errors: its requests are meant to fail."""
    opened = Tab(browser)
    yield opened
    opened.context.close()


def banner(tab):
    return tab.page.locator(".pdsc-lifeline")


def clock(tab):
    return float(re.search(r"T = ([\d.]+)", tab.status.inner_text())[1])


def flip_and_pause(tab):
    expect(tab.status).to_contain_text("phases +++")
    tab.until(lambda: clock(tab) > 5, "the run to go on")
    tab.pause()
    tab.page.locator(".pdsc-toggles button").nth(1).click()
    expect(tab.status).to_contain_text("phases +−+")
    tab.until(lambda: "PNP" in tab.page.url or "/lab" in tab.page.url, "the address")
    return clock(tab)


def comes_back(tab, time):
    tab.press("Bring my run back")
    expect(tab.notice).to_contain_text(f"last state kept, at T = {time:.0f}")
    expect(tab.status).to_contain_text("phases +−+")
    expect(tab.control("Drive P")).to_have_value("4")
    expect(banner(tab)).to_have_count(0)
    tab.wait_for_frames(5)


def test_a_dropped_connection_resumes_and_a_dead_kernel_is_replaced(voila, tab):
    with Forwarder(voila) as network:
        tab.open(network.address + LINK)
        tab.wait_for_frames(5)
        network.stall()
        tab.page.wait_for_timeout(2000)
        network.drop()
        tab.wait_for_frames(20)

        network.stall()
        expect(banner(tab)).to_contain_text("does not answer")
        network.drop()
        expect(banner(tab)).to_have_count(0)
        tab.wait_for_frames(20)

        time = flip_and_pause(tab)
        voila.kernel_of(tab).kill()
        expect(banner(tab)).to_contain_text("kernel has stopped")
        comes_back(tab, time)


def answer_for_the_server(tab, *answers):
    """Meet the page's questions about its kernel with each answer in turn; return their list."""
    asked = []

    def answer(route):
        status = answers[len(asked) % len(answers)]
        asked.append(status)
        route.abort() if status == "denied" else route.fulfill(status=status)

    tab.page.route(re.compile(r"/api/kernels/.*no_track_activity"), answer)
    return asked


def stays_usable(tab, asked, questions):
    # Each question shows that the answer before it has been acted on.
    for count in range(len(asked) + 1, len(asked) + questions + 1):
        tab.until(lambda n=count: len(asked) >= n or banner(tab).count(), "a question")
        assert banner(tab).count() == 0


def test_arriving_frames_outweigh_the_servers_word(voila, tab):
    asked = answer_for_the_server(tab, 200, "denied", 404)
    tab.open(voila.address + LINK)
    stays_usable(tab, asked, 3)
    tab.pause()


def test_a_host_that_never_knew_the_kernel_stops_no_paused_app_and_hides_no_death(voila, tab):
    asked = answer_for_the_server(tab, 404, "denied")
    tab.open(voila.address + LINK)
    tab.pause()
    stays_usable(tab, asked, 4)
    voila.kernel_of(tab).kill()
    expect(banner(tab)).to_contain_text("kernel has stopped")


def test_a_culled_kernel_and_a_stopped_server_give_the_run_back(tab, tmp_path):
    (tmp_path / "voila.json").write_text(
        json.dumps({"MappingKernelManager": {"cull_connected": True}})
    )
    with launch(tmp_path, "--cull-after", "12") as server:
        tab.open(server.address + LINK)
        kernel, time = server.kernel_of(tab), flip_and_pause(tab)
        expect(banner(tab)).to_contain_text("left idle")
        assert kernel not in server.kernels()
        comes_back(tab, time)
        tab.pause()
        time = clock(tab)
    expect(banner(tab)).to_be_visible()
    tab.press("Bring my run back")
    expect(banner(tab)).to_contain_text("still does not answer")
    with launch(tmp_path, port=urlsplit(server.address).port):
        comes_back(tab, time)
