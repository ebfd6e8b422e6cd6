import re

import numpy as np
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_atlas(voila, tab):
    tab.open(voila.address + "voila/render/apps/atlas.ipynb", "diagrams")
    expect(tab.status).to_contain_text("Branch (iii) N = 2: stable")
    expect(tab.control("Branch")).to_contain_text("(vii) N = 5")
    # The deciding eigenvalue, −0.001, stands clear of zero.
    assert -0.002 < tab.column("eigenvalues data", "rate")[0] < 0
    deciding = tab.column("eigenvalues data", "x")[0]
    assert tab.pixel("eigenvalues", 0, 0)[0] - tab.pixel("eigenvalues", deciding, 0)[0] > 15
    tab.tap("phase diagram", 5.4, 2)
    expect(tab.status).to_contain_text("N = 4: stable")
    tab.tap("bifurcation diagram", 2.2, 1.84)
    expect(tab.status).to_contain_text("Branch (iii) N = 2: unstable")
    tab.press("Run from here")
    expect(tab.status).to_contain_text("Two pulses")

    def unevenness():
        left, right = np.array_split(tab.column("signal profile data", "y"), 2)
        return abs(left.max(initial=0) - right.max(initial=0))

    tab.until(lambda: unevenness() > 0.2, "the unstable state to depart")

    tab.tap("locator", 4, 1.5)
    tab.until(lambda: abs(float(tab.control("Drive P").input_value()) - 4) < 0.15, "the slider")
    tab.type("Walk-off d", 800)
    tab.sees("This map is of another cavity")
    tab.press("Atlas")
    caveat = tab.page.locator(".pdsc-warning:visible")
    expect(caveat).to_contain_text("Press Recompute")
    tab.press("Recompute")
    expect(caveat).to_have_text(re.compile(r"^\s*Recomputing the [a-z ]*diagram…$"))
    tab.press("Cancel")
    expect(caveat).to_contain_text("Cancelled.")
    expect(caveat).not_to_contain_text("Press Recompute")


def test_the_address_of_the_pursuit_opens_it_beside_the_ring(voila, tab):
    tab.open(voila.address + "#page=pursuit")
    expect(tab.control("Try")).to_have_value("Pursuing")
    tab.sees(re.compile(r"Closest approach every T = 24[4-9]"))
    expect(tab.page.locator("[data-name=ring]")).to_be_in_viewport(ratio=1)


def test_designer(voila, tab):
    tab.open(voila.address + "voila/render/apps/designer.ipynb", "designer")
    expect(tab.status).to_contain_text("++−−: odd modes, 2 FSR")
    tab.sees(re.compile(r"−10\d\sdBc/Hz"))
    shown = """() => document.querySelector(".pdsc-grid.designer").pdsc.find("signal comb").center
        .flatMap((part) => part.items ?? []).filter((item) => item.visible)
        .map((item) => item.label.value)"""
    assert tab.page.evaluate(shown) == ["rule"]
    tab.press("Pin")
    tab.until(lambda: tab.page.evaluate(shown) == ["rule", "pinned"], "the legend")
    tab.type("Pattern", "+-+-")
    expect(tab.status).to_contain_text("+−+−: k = 4m + 2")
    tab.until(lambda: tab.column("signal comb even", "mode"), "even modes")
    levels, modes = (np.array(tab.column("signal comb even", name)) for name in ("level", "mode"))
    assert set(modes[levels > -80] % 4) == {2}
    assert 1 in tab.column("signal pinned", "mode")
    tab.page.locator(".pdsc-toggles:visible button").nth(1).click()
    expect(tab.status).to_contain_text("+++−: all modes")
    tab.type("Pattern", "PQ")
    expect(tab.notice).to_contain_text("pattern must")

    tab.control("Suppress").fill("odd, 4m")
    tab.press("Find patterns")
    expect(tab.status).to_contain_text("+−+−")

    twelve = "++−−" * 3
    tab.type("Pattern", twelve)
    rows = tab.page.locator(".pdsc-patterns label", has_text="all modes but")
    expect(rows.first).to_be_visible()
    assert rows.evaluate_all("rows => rows.every((row) => row.scrollWidth <= row.clientWidth)")
    tab.page.reload()
    expect(tab.status).to_contain_text(twelve)

    tab.type("Strength", "3,0")
    tab.type("Duration", 3)
    tab.press("Write it live")
    tab.sees("strength 3 and duration 3 failed in a dry run")
    tab.type("Strength", "")
    tab.type("Duration", "")
    expect(tab.page.get_by_role("button", name="Write it anyway")).to_be_hidden()
    tab.press("Write it live")
    expect(tab.notice).to_contain_text(f"Wrote {twelve} with 6 flips")
    expect(tab.status).to_contain_text(f"phases {twelve}")
