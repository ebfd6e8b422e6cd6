"""Timing noise and orbits are saved, exported, printed and drawn like any result."""

import dataclasses
import io
import json

import numpy as np
import pandas
import pytest
import scipy.io

import pdsc_explorer as pdsc
from pdsc_explorer.files import FileError
from pdsc_explorer.model import ALN_RING
from pdsc_explorer.plots.usual import usual_figures
from pdsc_explorer.steady import Orbit, OrbitBranch, shipped_pursuit, timing_noise


def orbit(index):
    cavity, state = shipped_pursuit().start(index)
    numbers = dict.fromkeys(["least_peak", "greatest_peak", "least_gap", "error"], 0.1 * index)
    return Orbit(
        cavity=cavity,
        state=dataclasses.replace(state, theta=0.1),
        period=3.0 + index,
        exchanges=2,
        frame_delay=0.41,
        multipliers=np.array([0.2 + 0.4j, 0.2 - 0.4j, 0.1][: 1 + index]) * index,
        multiplier_error=1e-3,
        device=ALN_RING,
        **numbers,
    )


@pytest.fixture(scope="module")
def results():
    pair = pdsc.steady_state(ALN_RING.cavity().replace(drive=2.8), "PN")
    orbits = tuple(map(orbit, range(4)))
    return {
        "timing noise": timing_noise(
            pair, device=ALN_RING, frequency_noise={1e3: 50, 1e6: 2}, power_noise=-140
        ),
        "orbit": orbits[2],
        "orbit branch": OrbitBranch(
            cavity=pdsc.Cavity(), parameter="drive", orbits=orbits, end="bound", device=ALN_RING
        ),
    }


def saved(result):
    pdsc.save(result, file := io.BytesIO())
    return file.getvalue()


def assert_same(found, expected):
    assert type(found) is type(expected)
    for name in expected.__annotations__:
        ours, theirs = getattr(found, name), getattr(expected, name)
        if name == "orbits":
            for pair in zip(ours, theirs, strict=True):
                assert_same(*pair)
        else:
            assert np.all(ours == theirs), name


@pytest.mark.parametrize("kind", ["timing noise", "orbit", "orbit branch"])
def test_it_is_saved_exported_printed_and_drawn(results, kind):
    result = results[kind]
    assert_same(loaded := pdsc.load(saved(result)), result)
    assert repr(loaded).isascii() and type(result).__name__ in loaded._repr_html_()
    pdsc.files.export_mat(result, file := io.BytesIO())
    signal = scipy.io.loadmat(io.BytesIO(file.getvalue()))["signal"]
    assert np.array_equal(signal.squeeze(), pdsc.files.to_xarray(result, normalized=True).signal)
    pdsc.files.export_netcdf(result, file := io.BytesIO())
    assert file.getvalue().startswith(b"CDF")
    figures = usual_figures(loaded)
    assert len(pdsc.plots.for_print(figures).axes) >= len(figures) >= 2


def test_loaded_noise_gives_the_same_spectrum(results):
    noise = results["timing noise"]
    assert pdsc.load(saved(noise)).phase_noise(1e5) == noise.phase_noise(1e5)


def test_a_branchs_periods_are_exported_in_seconds(results):
    periods = pdsc.files.to_xarray(results["orbit branch"]).periods
    assert (periods[0].item(), periods.units) == (3 * ALN_RING.scales().slow_time, "s")
    pdsc.files.export_branch(results["orbit branch"], file := io.BytesIO())
    table = pandas.read_csv(io.BytesIO(file.getvalue()), comment="#")
    assert table.period_ns.to_numpy() == pytest.approx(1e9 * periods.to_numpy())
    assert table.stable.tolist() == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("kind", "name", "value", "message"),
    [
        ("timing noise", "power_noise", [[1]], "power_noise must be a level"),
        ("timing noise", "noise_floor", "loud", "noise_floor must be a real number"),
        ("orbit", "multipliers", [], "at least one multiplier"),
        ("orbit", "multipliers", [[1, 2, 3]], "a real and an imaginary part"),
        ("orbit", "exchanges", 0, "exchanges must be at least 1"),
        ("orbit", "period", None, "lacks the entry 'period'"),
        ("orbit branch", "multipliers", [[[0, 0]]], "one list for each orbit"),
        ("orbit branch", "periods", None, "lacks the entry 'periods'"),
        ("orbit branch", "end", "happily", "end must be one of"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(results, kind, name, value, message):
    arrays = dict(np.load(io.BytesIO(saved(results[kind]))))
    header = json.loads(arrays.pop("header").item()) | {name: value}
    if value is None:
        del header[name]
        arrays.pop(name, None)
    np.savez(file := io.BytesIO(), header=json.dumps(header), **arrays)
    with pytest.raises(FileError, match=message):
        pdsc.load(file.getvalue())
