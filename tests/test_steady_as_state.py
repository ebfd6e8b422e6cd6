"""A `SteadyState` is accepted wherever a `State` is, and gives the same result."""

import inspect
import io
import typing

import numpy as np
import pytest

import pdsc_explorer as pdsc
from pdsc_explorer._support.records import plain
from tests.test_docstrings import PUBLIC

RING = pdsc.model.ALN_RING
CAVITY = RING.cavity()
OTHER_ARGUMENTS = {
    "cavity": CAVITY,
    "device": RING,
    "duration": 1,
    "index": 0,
    "shift": 1,
    "position": 0,
    "pattern": "PN",
    "time": 0,
    "grid": {},
    "workers": 1,
    "strength": 3,
    "strengths": [3],
    "durations": [3],
    "laser_mhz": (1300, 1310),
    "duration_us": 1e-3,
    "samples": 3,
}
OWNERS = {
    "Device": lambda: RING,
    "Linearisation": lambda: pdsc.steady.Linearisation(pdsc.steady_state(CAVITY, "PN")),
    "RegimeTracker": pdsc.analysis.RegimeTracker,
    "SpectrumPanel": lambda: pdsc.plots.SpectrumPanel(),
}


def state_argument(name):
    found = PUBLIC[name]
    if not (inspect.isfunction(found) or name == "Simulation"):
        return None
    for argument, each in inspect.signature(found).parameters.items():
        kinds = (each.annotation, *typing.get_args(each.annotation))
        if argument != "self" and (pdsc.State in kinds or argument == "state"):
            return argument
    return None


# Files keep a steady state as such, and `steady_state` also uses its cavity.
KEPT_WHOLE = {"save", "export_mat", "to_xarray", "steady_state"}
NAMES = [name for name in PUBLIC if name not in KEPT_WHOLE and state_argument(name)]


@pytest.fixture(scope="module")
def steady():
    return pdsc.steady_state(CAVITY, "PP")


def outcome(name, state):
    owner, _, method = name.rpartition(".")
    function = getattr(OWNERS[owner](), method) if owner else PUBLIC[name]
    file = io.BytesIO()
    offered = OTHER_ARGUMENTS | {"target": file if name.startswith("export") else "PP"}
    arguments = {
        key: offered[key] for key in inspect.signature(function).parameters if key in offered
    }
    arguments[state_argument(name)] = state
    if name == "periodic_orbit":
        with pytest.raises(pdsc.steady.ConvergenceError, match="stands still") as refusal:
            function(**arguments)
        return str(refusal.value)
    result = function(**arguments)
    if name == "explore":
        dashboard, result = result, result.explorer.live.simulation.state
        dashboard.close()
    if hasattr(result, "renderers"):
        result = [dict(each.data_source.data) for each in result.renderers]
    if hasattr(result, "to_dict"):
        result = result.to_dict()
    return file.getvalue() or plain(result.state if name == "Simulation" else result)


def test_the_functions_were_found():
    assert {"simulate", "comb", "sweep", "plot_ring", "Device.conversion_efficiency"} < set(NAMES)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_result_is_that_of_its_state(name, steady):
    np.testing.assert_equal(outcome(name, steady), outcome(name, steady.state))
