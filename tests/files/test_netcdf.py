import functools
import io

import netCDF4
import numpy as np
import pytest
import xarray

import pdsc_explorer as pdsc
from pdsc_explorer.files import netcdf
from pdsc_explorer.files.labelled import to_xarray
from pdsc_explorer.files.netcdf import export_netcdf
from pdsc_explorer.model.units.examples import ALN_RING

CAVITY = pdsc.Cavity()


@functools.cache
def results():
    steady = pdsc.steady_state(CAVITY, "PN")
    schedule = {"drive": pdsc.ramp(2.5, 2.6, duration=1)}
    return {
        "state": steady.state,
        "steady state": steady,
        "run": pdsc.simulate(CAVITY, steady.state, 1, schedule=schedule),
        "branch": pdsc.follow_branch(steady, "drive", bounds=(2.4, 2.6)),
    }


@pytest.mark.parametrize("engine", ["scipy", "netcdf4"])
@pytest.mark.parametrize("scales", [None, ALN_RING.scales()])
@pytest.mark.parametrize("kind", ["state", "steady state", "run", "branch"])
def test_every_result_reads_back_exactly(kind, scales, engine, tmp_path):
    export_netcdf(results()[kind], tmp_path / "result.nc", cavity=CAVITY, scales=scales)
    back = xarray.load_dataset(tmp_path / "result.nc", engine=engine, decode_timedelta=False)
    for name in ("signal", "pump"):
        real, imaginary = back[f"{name}_real"], back[f"{name}_imag"]
        back[name] = real.copy(data=real.values + 1j * imaginary.values)
        back = back.drop_vars([real.name, imaginary.name])
    xarray.testing.assert_identical(back, to_xarray(results()[kind], cavity=CAVITY, scales=scales))


@pytest.mark.parametrize("seed", [7, 2**31, 2**53 + 1, 2**100])
def test_no_digit_of_a_seed_is_lost(seed, tmp_path):
    run = pdsc.simulate(CAVITY, pdsc.noise(CAVITY), 0.1, seed=seed)
    export_netcdf(run, tmp_path / "run.nc")
    assert int(xarray.load_dataset(tmp_path / "run.nc").attrs["seed"]) == seed

    found = pdsc.sweep(CAVITY, {"drive": [0.1, 0.2]}, seeds=[1, seed], duration=0.1, workers=1)
    export_netcdf(found, tmp_path / "sweep.nc")
    back = xarray.load_dataset(tmp_path / "sweep.nc")
    assert [int(each) for each in back.seed.values] == [1, seed]
    xarray.testing.assert_identical(back.drop_vars("seed"), found.drop_vars("seed"))


def test_an_open_file_stays_open_and_any_attribute_is_kept():
    attributes = {"note": "δ = 2", "empty": "", "none": None, "flag": True, "table": {"a": [1]}}
    file = io.BytesIO()
    export_netcdf(xarray.Dataset({"x": ("k", np.arange(3))}, attrs=attributes), file)
    back = xarray.load_dataset(io.BytesIO(file.getvalue()))
    assert back.attrs == {"note": "δ = 2", "empty": "", "flag": 1, "table": '{"a": [1]}'}


def test_a_sweep_keeps_the_users_own_words(tmp_path):
    found = pdsc.sweep(
        CAVITY,
        {"schedule": {"à l'arrêt": {}}},
        record=lambda cavity, state: {"δ": cavity.detuning, "é": [1, 2], "环": "n°7"},
        duration=0.1,
        workers=1,
    )
    found.attrs["Δω"] = "n°7 😀"
    found["δ"].attrs["unité"] = "2π × MHz"
    export_netcdf(found, tmp_path / "sweep.nc")
    back = xarray.load_dataset(tmp_path / "sweep.nc", engine="netcdf4")
    assert back["é"].dims[-1] == "é_index"
    xarray.testing.assert_identical(back, found)
    plain = xarray.load_dataset(tmp_path / "sweep.nc", engine="scipy")
    assert (plain["Î´"].item(), plain.schedule.item()) == (CAVITY.detuning, "à l'arrêt")


def test_netcdf4_finds_a_name_with_a_separate_accent_and_reads_broken_text(tmp_path):
    dataset = xarray.Dataset({"e\u0301": ("k", [1.5])}, attrs={"ring": "n\udcb07"})
    export_netcdf(dataset, tmp_path / "own.nc")
    with netCDF4.Dataset(tmp_path / "own.nc") as file:
        assert (file["é"][0], file.ring) == (1.5, "n?7")


@pytest.mark.parametrize(
    ("variables", "attributes", "words"),
    [
        ({"x": 1j, "x_real": 2.0}, {}, "two variables would be named 'x_real'"),
        ({"δ" * 129: 1.0}, {}, "1 to 256 bytes, not 'δδ"),
        ({3: 1.0}, {}, "must be text .* not 3"),
        ({}, {"g/2π": 1}, "cannot be named 'g/2π'"),
        ({}, {"mode": "TE00"}, "cannot be named 'mode'"),
        ({"x": ((), 1.0, {"data": "raw"})}, {}, "cannot be named 'data'"),
    ],
)
def test_a_name_that_cannot_be_stored_is_named(variables, attributes, words):
    with pytest.raises(ValueError, match=words):
        export_netcdf(xarray.Dataset(variables, attrs=attributes), io.BytesIO())


def test_a_refusal_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "run.nc").write_text("old")
    monkeypatch.setattr(netcdf, "_LARGEST_ARRAY_BYTES", 100)
    for result, options, words in [
        ("run", {}, "result must be"),
        (results()["state"], {}, "cavity"),
        (xarray.Dataset(), {"cavity": CAVITY}, "left out"),
        (results()["run"], {}, "2 GB"),
    ]:
        with pytest.raises(ValueError, match=words):
            export_netcdf(result, path, **options)
    assert path.read_text() == "old"
