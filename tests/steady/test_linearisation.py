import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator

import pdsc_explorer as pdsc
from pdsc_explorer.steady import Linearisation

EFFECTS = {"signal_shifts": {4: 0.4}, "raman_fraction": 0.05, "signal_heating": 0.5}
EFFECTS |= {"pump_heating": 2, "thermal_time": 3, "thermal_ratio": 0.8}


@pytest.fixture(scope="module", params=[{}, EFFECTS], ids=["plain", "effects"])
def steady(request):
    cavity = pdsc.Cavity(drive=5, round_trip=16, **request.param)
    return pdsc.steady_state(cavity, "P", points=128)


def test_its_eigenvalues_are_those_of_stability_and_the_translation(steady):
    jacobian = Linearisation(steady)
    assert isinstance(jacobian, LinearOperator)
    matrix = jacobian @ np.eye(jacobian.shape[0])
    assert jacobian.T @ np.eye(len(matrix)) == pytest.approx(matrix.T, abs=1e-9)
    values, vectors = np.linalg.eig(matrix)
    for value in [0, *pdsc.stability(steady, method="dense").eigenvalues[:6]]:
        assert np.abs(values - value).min() < 1e-6
    assert jacobian @ vectors[:, 0] == pytest.approx(values[0] * vectors[:, 0], abs=1e-8)
    assert np.abs(jacobian @ jacobian.translation).max() < 1e-3


def test_it_moves_a_small_change_as_a_run_does(steady):
    jacobian = Linearisation(steady)
    base = jacobian.to_vector(steady)
    change = 1e-5 * jacobian.to_vector(pdsc.stability(steady).modes[0])
    options = {"tolerance": 1e-10, "frame_delay": steady.frame_delay}
    ends = [
        pdsc.simulate(steady.cavity, jacobian.to_state(base + sign * change), 0.5, **options).final
        for sign in (1, -1)
    ]
    moved = (jacobian.to_vector(ends[0]) - jacobian.to_vector(ends[1])) / 2
    expected = expm(0.5 * (jacobian @ np.eye(len(base)))) @ change
    assert np.linalg.norm(moved - expected) < 1e-3 * np.linalg.norm(expected)


def test_bad_arguments_are_named(steady):
    jacobian = Linearisation(steady)
    with pytest.raises(ValueError, match="must be a SteadyState"):
        Linearisation(steady.state)
    with pytest.raises(ValueError, match="must have 128 points"):
        jacobian.to_vector(steady.state.resampled(64))
    with pytest.raises(ValueError, match="must be real"):
        jacobian.to_state(1j * jacobian.translation)
