import pytest
from PIL import Image

import pdsc_explorer as pdsc
from pdsc_explorer.plots.results import plot_map
from pdsc_explorer.plots.saving import save_figure

pytestmark = pytest.mark.browser


def test_a_figure_saves_in_every_format(tab, tmp_path):
    cavity = pdsc.Cavity()
    figure = plot_map(pdsc.simulate(cavity, pdsc.crystal(cavity, "PN"), 20))
    for kind in ("png", "svg", "html"):
        save_figure(figure, tmp_path / f"map.{kind}")
    picture = Image.open(tmp_path / "map.png").convert("RGB")
    assert picture.size == (3 * figure.width, 3 * figure.height)
    assert sum(picture.getpixel((picture.width // 2, picture.height // 2))) < 60  # between pulses
    assert "elapsed time" in (tmp_path / "map.svg").read_text()
    tab.page.goto((tmp_path / "map.html").as_uri())
    tab.page.locator("canvas").first.wait_for(state="attached")
