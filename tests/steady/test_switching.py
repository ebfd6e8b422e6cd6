import dataclasses

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.steady import ConvergenceError, follow_orbit, switch_branch

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def even():
    pair = pdsc.steady_state(pdsc.Cavity(drive=3.41), "PN")
    return pdsc.follow_branch(pair, "drive", (3.41, 3.42))


@pytest.fixture(scope="module")
def uneven(even):
    return switch_branch(even, even.events[0], bounds=(3.4056, 3.5))


def gaps(steady):
    return sorted(pdsc.find_solitons(steady.cavity, steady).spacings)


def test_uneven_pairs_run_back_from_the_pitchfork(uneven):
    assert uneven.ends == ("joined", "bound")
    assert [(each.kind, each.index) for each in uneven.events] == [("branch", 0)]
    assert uneven.values[0] == pytest.approx(3.4145, abs=1e-4)
    assert np.all(np.diff(uneven.values) < 0) and not uneven.stable.any()
    last = uneven.steady(-1)
    assert last.cavity.drive == 3.4056
    assert gaps(last) == pytest.approx([30.19, 36.17], abs=0.01)
    assert pdsc.stability(last).growth_rate == pytest.approx(8e-5, abs=0.5e-5)
    assert pdsc.stability(uneven.steady(1)).outcome == "unstable"


def test_switching_again_leads_back_to_the_even_pair(uneven):
    back = switch_branch(uneven, uneven.events[0], bounds=(3.41, 3.42))
    assert back.ends == ("bound", "bound") and back.stable[0] and not back.stable[-1]
    assert gaps(back.steady(0)) == pytest.approx([33.18, 33.18], abs=1e-6)


@pytest.mark.extended
def test_four_solitons_pair_up_and_keep_half_their_symmetry():
    four = pdsc.follow_branch(
        pdsc.steady_state(pdsc.Cavity(drive=6.19), "PPPP"), "drive", (6.19, 6.2)
    )
    last = switch_branch(four, four.events[0], bounds=(6.185, 6.3)).steady(-1)
    first, second, third, fourth = gaps(last)
    assert (first, third) == pytest.approx((second, fourth), abs=1e-6) and third > second + 1
    assert last.residual < 1e-6


def test_a_branch_that_does_not_know_its_symmetry_is_left_by_both_halves(even):
    """With a trace of unevenness the pitchfork lies in sector 0, like a transcritical point."""
    trace = 1 + 1e-6 * np.cos(2 * np.pi * np.arange(512) / 512 + 1)
    hidden = dataclasses.replace(even, signal=even.signal * trace)
    both = switch_branch(hidden, hidden.events[0], bounds=(3.412, 3.5))
    assert both.ends == ("bound", "bound") and not both.stable.any()
    first, last = (pdsc.find_solitons(x.cavity, x).spacings for x in map(both.steady, (0, -1)))
    assert first == pytest.approx(last[::-1], abs=1e-4) and np.ptp(first) > 2


def test_a_branch_too_short_to_judge_says_so(even):
    with pytest.warns(UserWarning, match="stability of this branch is not known"):
        switch_branch(even, even.events[0], bounds=(3.4, 3.5), max_steps=1)


def test_bad_arguments_are_named(even, uneven):
    event = even.events[0]
    with pytest.raises(ValueError, match="switch_branch follows what leaves it"):
        follow_orbit(even, event, (3.3, 3.5))
    with pytest.raises(ValueError, match=r"one of branch\.events"):
        switch_branch(uneven, event, (3.3, 3.5))
    with pytest.raises(ValueError, match="bounds must include"):
        switch_branch(even, event, (3.3, 3.4))
    with pytest.raises(ConvergenceError, match="leaves the bounds at once"):
        switch_branch(even, event, (event.value, 3.5))
