import io
import re
import urllib.error
import urllib.request

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import pdsc_explorer as pdsc
from harness.browser import Tab, launch, wait_for

pytestmark = pytest.mark.browser


def strongest(tab, field, parity):
    return max(tab.column(f"{field} comb {parity}", "level"), default=-200)


def pump_lines(tab):
    return [level for level in tab.column("pump comb even", "level") if level > -80]


def use_the_explorer(tab):
    """The picture moves, a toggle changes one comb, and a slider changes the physics."""
    picture = tab.page.locator(".pdsc-grid.live > div").nth(1)
    before = picture.screenshot()
    tab.until(lambda: picture.screenshot() != before, "the map to change")

    tab.start(2)
    expect(tab.status).to_contain_text("2-soliton crystal")
    tab.pause()
    tab.until(lambda: strongest(tab, "signal", "odd") < -90, "an even comb")
    pump = pump_lines(tab)
    tab.page.locator(".pdsc-toggles button").nth(1).click()
    tab.until(lambda: strongest(tab, "signal", "even") < -90, "an odd comb")
    assert strongest(tab, "signal", "odd") > -20
    assert pump_lines(tab) == pytest.approx(pump, abs=0.01)
    tab.tap("signal profile", -16, 1)
    expect(tab.status).to_contain_text("phases −−")

    tab.press("Play")
    tab.page.get_by_role("slider").first.press("Home")
    expect(tab.status).to_contain_text("Below threshold")
    expect(tab.control("Drive P")).to_have_value("0")
    tab.until(lambda: max(tab.column("signal profile data", "y")) < 1e-3, "the signal to fade")


def test_under_voila(voila, tab):
    tab.open(voila.address)
    assert tab.page.evaluate("document.documentElement.scrollHeight") <= 768
    assert tab.page.locator(".pdsc-app").bounding_box()["height"] <= 768
    expect(tab.status).to_contain_text("2-soliton crystal")
    expect(tab.control("Detuning δ")).to_have_value("2")
    expect(tab.control("Try")).to_have_value("Two solitons from noise")
    tab.unfold("Settings")
    tab.sees("d_c = 0.4127")
    tab.unfold("Settings")
    use_the_explorer(tab)
    first = voila.kernel_of(tab)
    tab.page.reload()
    tab.wait_for_frames(5)
    second = voila.kernel_of(tab)
    wait_for(lambda: first not in voila.kernels(), "the first kernel to go")
    faults = list(tab.faults)
    tab.close()
    wait_for(lambda: second not in voila.kernels(), "the kernel to go")
    assert not faults


def test_in_jupyterlab(tab, tmp_path):
    with launch(tmp_path, "lab", "--folder", "mine", "--cull-after", "8") as lab:
        tab.open_in_lab(lab, "start.ipynb")
        tab.wait_for_frames(1)
        expect(tab.page.get_by_text(re.compile(r"^T = \d+: \d+ solitons"))).to_be_attached()
        use_the_explorer(tab)

        tab.run_all_cells()
        expect(tab.control("Drive P")).to_have_value("2.5")
        tab.wait_for_frames(5)
        expect(tab.page.locator(".pdsc-app")).to_have_count(1)

        tab.start(3)
        tab.page.keyboard.press("Control+s")
        tab.page.get_by_text("Saving completed").wait_for()
        tab.page.on("dialog", lambda dialog: dialog.accept())
        tab.page.reload()
        tab.wait_for_frames(5)
        expect(tab.status).to_contain_text("phases +++")

        tab.to_top()
        tab.sees_together("ring", "signal comb", "pump comb")
        tab.page.get_by_role("menuitem", name="Settings", exact=True).click()
        for item in ("Theme", "JupyterLab Dark"):
            tab.page.locator(".lm-Menu").get_by_text(item, exact=True).click()
        tab.until(lambda: tab.look("signal comb")[0] == "dark", "dark figures")
        expect(tab.page.locator(".pdsc-app")).to_have_css("color-scheme", "dark")

        tab.pause()
        lab.kernels()[0].kill()
        tab.page.locator(".jp-Dialog").get_by_role("button").click()
        tab.press("Bring my run back")
        expect(tab.notice).to_contain_text("last state kept")
        expect(tab.status).to_contain_text("phases +++")

        tab.page.set_viewport_size({"width": 760, "height": 768})
        app = tab.page.locator(".pdsc-app")
        tab.until(
            lambda: app.evaluate("e => e.scrollWidth <= e.clientWidth + 1 && e.clientWidth < 700"),
            "a reflow",
        )
        tab.page.close()
        wait_for(lambda: not lab.kernels(), "the kernel to go")


def test_two_tabs_are_independent_and_a_blow_up_is_survived(voila, browser, tab):
    other = Tab(browser).open(voila.address + "?drive=4&start=PPN&speed=5")
    tab.open(voila.address + "?start=PN")
    expect(tab.status).to_contain_text("2-soliton crystal")
    tab.type("Drive P", 1e9)
    expect(tab.notice).to_contain_text(re.compile("overflowed.*last good state"))
    expect(tab.control("Drive P")).to_have_value("2.5")
    expect(tab.status).to_contain_text("2-soliton crystal")
    tab.type("Drive P", -3)
    expect(tab.notice).to_contain_text("must be at least 0")
    expect(tab.control("Drive P")).to_have_value("2.5")
    expect(other.status).to_contain_text("phases ++−")
    expect(other.notice).to_be_hidden()
    other.close()

    def zoom():  # a busy page can miss a quick drag
        tab.page.mouse.move(*tab.pixel("signal profile", 5, 0.3))
        tab.page.mouse.down()
        tab.page.mouse.move(*tab.pixel("signal profile", 25, 1.5), steps=5)
        tab.page.mouse.up()
        tab.wait_for_frames(2)
        return tab.span("signal profile", "x")[0] > 0

    tab.until(zoom, "a zoom")
    tab.wait_for_frames(20)
    assert tab.span("signal run", "x") == pytest.approx([5, 25], abs=1)


def test_files_and_links(voila, tab, tmp_path):
    tab.open(voila.address + "?drive=4&start=PPN&walk_off=700")
    expect(tab.status).to_contain_text("3-soliton crystal")
    tab.unfold("Save")
    tab.type("Note", "=1+1 <img src=x>")
    content = tab.download("The run, to open again")
    run = pdsc.load(content)
    assert pdsc.find_solitons(run.final_cavity, run.final).pattern == "PPN"
    assert b"mode" in tab.download("Combs CSV")
    assert b"<path" in tab.download("Picture: signal comb", "SVG")
    picture = Image.open(io.BytesIO(tab.download("Picture: ring", "PNG")))
    assert np.ptp(np.asarray(picture.convert("L"))) > 100

    tab.press("Copy link")
    expect(tab.notice).to_contain_text("clipboard")
    link = tab.page.evaluate("navigator.clipboard.readText()")

    tab.unfold("Save")
    tab.start(1)
    tab.unfold("Save")
    (tmp_path / "cut.npz").write_bytes(content[:5000])
    tab.upload("Open a saved run", tmp_path / "cut.npz")
    expect(tab.notice).to_contain_text("cut.npz: ")
    with (tmp_path / "huge.npz").open("wb") as file:
        file.truncate(70 * 2**20)
    tab.upload("Open a saved run", tmp_path / "huge.npz")
    expect(tab.notice).to_contain_text("at most 64 MB")
    expect(tab.status).to_contain_text("phases + ")

    long_run = pdsc.resume(run, 8, frame_interval=0.01)  # above a websocket's usual 10 MB
    pdsc.save(long_run, tmp_path / "<b>long.npz")
    tab.upload("Open a saved run", tmp_path / "<b>long.npz")
    expect(tab.notice).to_contain_text("Carrying on from <b>long.npz")
    (tmp_path / "run.npz").write_bytes(content)
    tab.upload("Open a saved run", tmp_path / "run.npz")
    expect(tab.notice).to_contain_text("=1+1 <img src=x>")
    expect(tab.status).to_contain_text("phases ++−")

    tab.open(link)
    expect(tab.status).to_contain_text("phases ++−")
    expect(tab.control("Walk-off d")).to_have_value("700")
    tab.open(voila.address + "?drive=<i>lots</i>")
    expect(tab.notice).to_contain_text("drive must be a real number, not '<i>lots</i>'")
    tab.wait_for_frames(5)


def test_the_server_answers_to_loopback_names_only(voila):
    request = urllib.request.Request(
        voila.address + "voila/render/apps/explorer.ipynb", headers={"Host": "example.org"}
    )
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
