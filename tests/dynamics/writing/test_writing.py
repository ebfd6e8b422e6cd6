import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdsc_explorer import Cavity, Simulation, State, find_solitons, noise, resume
from pdsc_explorer.analysis.catalogue import canonical_pattern, equivalent_patterns
from pdsc_explorer.analysis.patterns import flipped
from pdsc_explorer.dynamics.editing import flip_soliton
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.writing import attempts
from pdsc_explorer.dynamics.writing.attempts import write_pattern, writing_map
from pdsc_explorer.dynamics.writing.dry_runs import choose_writing, rehearse_writing
from pdsc_explorer.dynamics.writing.plans import fewest_flips, plan_writing
from pdsc_explorer.steady.crystals import steady_state

CAVITY = Cavity(drive=5.2)
QUICK = Settings(method="split-step", step=0.0125)


@functools.cache
def solved(pattern="PPPP"):
    return steady_state(CAVITY, pattern).state


@pytest.mark.slow
@pytest.mark.parametrize("target", ["".join(x) for x in itertools.product("PN", repeat=4)])
def test_every_pattern_is_written_and_lasts(target):
    written = write_pattern(CAVITY, solved(), target, settings=QUICK)
    assert written.success, written.message
    assert written.pattern == target
    assert len(written.pulses) == target.count("N")
    later = resume(written.run, 500, frame_interval=50)
    assert {found.pattern for _, found in later.sightings()} == {target}
    assert find_solitons(CAVITY, later.final).spacing_error < 0.005


@given(st.lists(st.tuples(*[st.sampled_from("PN")] * 2), min_size=1, max_size=10))
def test_the_fewest_flips(pairs):
    pattern, target = map("".join, zip(*pairs, strict=True))
    assert functools.reduce(flipped, fewest_flips(pattern, target), pattern) == target
    flips = fewest_flips(pattern, target, literal=False)
    assert canonical_pattern(functools.reduce(flipped, flips, pattern)) == canonical_pattern(target)
    assert len(flips) == min(len(fewest_flips(pattern, x)) for x in equivalent_patterns(target))


def test_an_equivalent_pattern_saves_flips():
    written = write_pattern(CAVITY, solved("PPNN"), "NNNP", literal=False)
    assert written.success
    assert len(written.plan.flips) == 1
    assert canonical_pattern(written.pattern) == "PPPN"


@pytest.mark.parametrize("frame_delay", [0.0, 1.0])
def test_writing_in_a_frame_through_which_the_solitons_cross_the_seam(frame_delay):
    settings = Settings(method="split-step", step=0.01, frame_delay=frame_delay)
    written = write_pattern(CAVITY, solved(), "NPPN", settings=settings)
    assert abs(written.plan.drift * written.plan.ready_at) > CAVITY.round_trip / 8
    assert written.success, written.message
    assert written.pattern in {"PPNN", "NNPP", "PNNP"}
    assert f"reads {written.pattern}" in written.message


def test_a_live_simulation_with_a_soliton_on_the_seam_and_a_frame_that_lags():
    state = State(signal=np.roll(solved().signal, 64), pump=np.roll(solved().pump, 64))
    simulation = Simulation(CAVITY, state, QUICK, time=100)
    simulation.frame_delay += 0.2
    plan = plan_writing(simulation, "NPPN")
    assert (simulation.time, simulation.pulses) == (100, [])
    simulation.pulses += plan.pulses
    simulation.advance(20)
    assert plan.judge(simulation).outcome == "unfinished"
    simulation.advance(plan.ready_at - simulation.time)
    assert plan.judge(simulation).success


def test_flipping_the_wrong_soliton_is_no_success_though_the_comb_is_right():
    simulation = Simulation(CAVITY, solved(), QUICK)
    plan = plan_writing(simulation, "NPPP")
    simulation.state = flip_soliton(CAVITY, simulation.state, 1)
    simulation.advance(plan.ready_at)
    verdict = plan.judge(simulation)
    assert (verdict.success, verdict.outcome, verdict.pattern) == (False, "wrong pattern", "PNPP")


@pytest.mark.parametrize(
    ("strength", "duration", "outcome", "words"),
    [(1, 5, "unchanged", "stronger"), (3, 1, "broken", "broke"), (1e9, 1, "broken", "overflow")],
)
def test_failure_is_reported(strength, duration, outcome, words):
    written = write_pattern(
        CAVITY, solved(), "PNPP", strength=strength, duration=duration, settings=QUICK
    )
    assert (written.success, written.outcome) == (False, outcome)
    assert words in written.message


@pytest.mark.slow
def test_twelve_solitons_get_the_brief_pulses_that_they_need():
    steady, target = steady_state(Cavity(drive=16.5), "P" * 12), "PPNN" * 3
    simulation = Simulation(steady.cavity, steady.state, QUICK, time=7)
    usual = rehearse_writing(simulation, target, strength=3, duration=3)
    assert usual.outcome == "broken"
    assert rehearse_writing(simulation, target, strength=12).duration < 1
    assert "strength 3 and duration 3 failed in a dry run at P = 16.5" in usual.warning

    chosen = rehearse_writing(simulation, target)
    assert (chosen.success, chosen.warning) == (True, "")
    assert (simulation.time, simulation.pulses) == (7, [])
    # Another stepper agrees, and the pattern lasts.
    written = write_pattern(
        steady.cavity, steady.state, target, strength=chosen.strength, duration=chosen.duration
    )
    later = find_solitons(steady.cavity, resume(written.run, 200, frame_interval=50).final)
    assert (written.success, later.pattern) == (True, target)


@pytest.mark.slow
def test_the_drive_is_moved_only_if_the_pulses_fail_at_its_own():
    pulses = {"strength": 3, "duration": 3, "settings": QUICK}
    assert choose_writing(CAVITY, solved(), "NNPN", **pulses).cavity == CAVITY
    high = steady_state(Cavity(drive=6.1), "PPPP")
    assert not write_pattern(high.cavity, high.state, "NNPN", **pulses).success
    chosen = choose_writing(high.cavity, high.state, "NNPN", **pulses)
    assert 4.7 < chosen.cavity.drive < 6.1
    assert write_pattern(chosen.cavity, chosen.state, "NNPN", **pulses).success
    feeble = choose_writing(CAVITY, solved(), "NNPN", strength=0.1, settings=QUICK)
    assert (feeble.outcome, feeble.cavity) == ("unchanged", CAVITY)


def test_the_map_of_pulses():
    with ThreadPoolExecutor(2) as executor:
        found = writing_map(
            CAVITY, solved(), "PNPP", strengths=[0.5, 2, 3, 5], durations=[2, 5], executor=executor
        )
    assert found.success.tolist() == [[False, False]] + [[True, True]] * 3
    assert found.table().splitlines()[2] == "| 0.5 | unchanged | unchanged |"


def test_ctrl_c_keeps_the_finished_part_of_the_map(monkeypatch):
    outcome = attempts._outcome

    def interrupted(*arguments):
        if arguments[-1] == (3, 2):
            raise KeyboardInterrupt
        return outcome(*arguments)

    monkeypatch.setattr(attempts, "_outcome", interrupted)
    found = writing_map(CAVITY, solved(), "PNPP", strengths=[2, 3, 5], durations=[2], workers=1)
    assert found.outcomes.tolist() == [["written"], [""], [""]]
    assert found.stop_reason == "interrupted"


def test_bad_arguments_are_refused():
    for name, value in [("target", "PN"), ("strength", -1), ("duration", 0), ("settings", "x")]:
        with pytest.raises(ValueError, match=name):
            write_pattern(CAVITY, solved(), **{"target": "PPPN", name: value})
    with pytest.raises(ValueError, match="no soliton"):
        write_pattern(CAVITY, noise(CAVITY), "P")
    with pytest.raises(ValueError, match="strengths"):
        writing_map(CAVITY, solved(), "PPPN", strengths=[], durations=[1])
    with pytest.raises(ValueError, match="target"):
        writing_map(CAVITY, solved(), "PN", strengths=[1], durations=[1])
