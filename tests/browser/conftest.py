import os

import pytest
from playwright.sync_api import sync_playwright

from harness.browser import QUIET_CHROMIUM, Tab, find_chromium, launch
from harness.page import Page


@pytest.fixture(scope="module")
def browser():
    if not (chromium := find_chromium()):
        advice = (
            "no Chromium: install it (for example 'apt-get install chromium'), "
            "or name a Chrome in PDSC_EXPLORER_CHROMIUM"
        )
        (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)


@pytest.fixture(scope="module")
def voila(browser, tmp_path_factory):
    with launch(tmp_path_factory.mktemp("voila")) as server:
        yield server


@pytest.fixture
def tab(browser):
    opened = Tab(browser)
    yield opened
    faults = list(opened.faults)
    opened.close()
    assert not faults


@pytest.fixture
def page(tab, tmp_path):
    return Page(tab, tmp_path / "ring.html")
