import numpy as np
import pytest

import pdsc_explorer as pdsc


def test_the_shipped_map_is_dark_exactly_below_threshold():
    shipped = pdsc.steady.shipped_regimes()
    assert shipped.cavity == pdsc.Cavity()
    assert {"patterned", "chaotic", "crystal"} <= set(shipped.kinds.ravel())
    for detuning, kinds in zip(shipped.detunings, shipped.kinds, strict=True):
        threshold = pdsc.steady.threshold(pdsc.Cavity(detuning=detuning), patterned=True)
        dark = kinds == "below threshold"
        assert np.all(shipped.drives[dark] < threshold)
        # Above δ = 1, solitons that formed on the way can outlive the gain.
        assert detuning >= 1 or np.all(shipped.drives[~dark] > threshold)


# Points whose outcome owes nothing to the noise.
@pytest.mark.slow
@pytest.mark.parametrize(("drive", "detuning"), [(0.25, 4), (0.75, -2), (10.75, 0.5), (1.25, 2)])
def test_samples_of_the_shipped_map_come_out_again(drive, detuning):
    shipped = pdsc.steady.shipped_regimes()
    again = pdsc.steady.regime_map(pdsc.Cavity(), [drive], [detuning], workers=1)
    assert (
        again.kinds.item() == shipped.kinds[shipped.detunings == detuning, shipped.drives == drive]
    )


def test_ctrl_c_keeps_the_finished_runs_and_starts_no_more():
    def press_ctrl_c(fraction):
        raise KeyboardInterrupt

    found = pdsc.steady.regime_map(
        pdsc.Cavity(), [0.1, 0.2], [0, 2], workers=1, progress=press_ctrl_c
    )
    assert found.kinds.tolist() == [["below threshold", ""], ["", ""]]
    assert found.stop_reason == "interrupted"
    assert pdsc.steady.shipped_regimes().stop_reason == "finished"
