import pytest
from playwright.sync_api import expect

import pdsc_explorer as pdsc

pytestmark = pytest.mark.browser


def test_saved_figures_open_offline(tab, tmp_path):
    cavity = pdsc.Cavity()
    run = pdsc.simulate(cavity, pdsc.crystal(cavity, "PN"), 20)
    pdsc.plots.save_figure(run, tmp_path / "run.html")
    tab.page.goto((tmp_path / "run.html").as_uri())
    expect(tab.page.locator(".bk-Figure")).to_have_count(len(pdsc.plot(run).figures))

    pdsc.plots.save_figure(pdsc.plots.plot_map(run), tmp_path / "map.svg")
    tab.page.goto((tmp_path / "map.svg").as_uri())
    assert tab.page.locator("svg").bounding_box()["width"] == pytest.approx(86 / 25.4 * 96, abs=1)
