"""The effects' fields of a cavity."""

import copy
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsc_explorer as pdsc
from pdsc_explorer.model import Shifts


@given(st.dictionaries(st.integers(-500, 500), st.floats(-1e9, 1e9), max_size=6))
def test_shifts_survive_text_and_copying(given_shifts):
    cavity = pdsc.Cavity(pump_shifts=given_shifts)
    assert cavity.pump_shifts == {line: shift for line, shift in given_shifts.items() if shift}
    twins = [
        pdsc.Cavity(pump_shifts=Shifts.from_text(cavity.pump_shifts.to_text())),
        pickle.loads(pickle.dumps(cavity)),
        copy.deepcopy(cavity),
        eval(repr(cavity), {"Cavity": pdsc.Cavity}),
    ]
    assert {cavity, *twins} == {cavity}


def test_a_cavity_keeps_its_own_shifts():
    mine = {3: 1.0}
    cavity = pdsc.Cavity(signal_shifts=mine)
    mine[3] = 2.0
    with pytest.raises(TypeError, match="cannot be changed"):
        cavity.signal_shifts[3] = 2.0
    assert cavity.signal_shifts == {3: 1}
    more = cavity.replace(signal_shifts=cavity.signal_shifts | {-4: 2})
    assert more.signal_shifts == {-4: 2, 3: 1}


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("signal_shifts", [1, 2], "signal_shifts must be a dict"),
        ("signal_shifts", {1.5: 2}, "each line of signal_shifts"),
        ("pump_shifts", {"one": 2}, "each line of pump_shifts"),
        ("pump_shifts", {1: float("nan")}, r"pump_shifts\[1\]"),
        ("raman_fraction", 1.2, "raman_fraction must be at most 1"),
        ("raman_damping", 0, "raman_damping must be at least"),
        ("thermal_time", -1, "thermal_time must be at least"),
    ],
)
def test_bad_effects_are_named(field, value, message):
    for make in pdsc.Cavity, pdsc.Cavity().replace:
        with pytest.raises(ValueError, match=message):
            make(**{field: value})


def test_effects_that_are_off_are_not_shown():
    assert "raman" not in repr(pdsc.Cavity()) + pdsc.Cavity()._repr_html_()
    assert "raman_damping=0.5" in repr(pdsc.Cavity(raman_fraction=0.1))
