"""Tables as solvers and instruments write them: what is left open is asked for, never guessed."""

import inspect
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import brentq

from pdsc_explorer.apps.device import table_slot
from pdsc_explorer.apps.explorer.laboratory import analyser
from pdsc_explorer.files import (
    FileError,
    MissingArgumentError,
    ResonanceTable,
    fit_resonances,
    read_resonances,
    read_spectrum,
)
from pdsc_explorer.model import ALN_RING
from tests.files.test_measured import WITHIN, misfit
from tests.files.test_tables import (
    HERTZ,
    INDEX,
    MU,
    NM,
    ROWS,
    TABLES,
    C,
    assert_band,
    matlab,
    text,
    workbook,
)

MILLIMETRE = {"length": 1e-3}
PUMP = 386.8e12 + 337e9 * MU - 5.8e6 * MU**2 / 2


def question(source, **given):
    with pytest.raises(MissingArgumentError) as asked:
        read_resonances(source, **given)
    return asked.value


def fitted(source, **given):
    return fit_resonances(read_resonances(source, **given), signal_frequency=193.4e12)


def assert_the_solvers_ring(band):
    # The answers are those at 193.4 THz, and the nearest resonance is 0.45 FSR from there.
    assert band.fsr == pytest.approx(143.96e9, abs=0.01e9)
    assert band.d2 == pytest.approx(7.42e6, abs=0.01e6)


def test_a_wide_smooth_band_gets_the_orders_that_it_needs():
    table = read_resonances(TABLES / "wide_smooth.csv")
    fit = fit_resonances(table, signal_frequency=193.4e12)
    band = fit.signal
    assert (band.fsr, band.d2, band.d3, band.d4) == pytest.approx((1e12, 8e6, 2e6, -1e5))
    assert band.higher_orders == pytest.approx((3000, -900))
    assert not band.set_aside and not any("ripple" in x or "uncertain" in x for x in fit.cautions)
    assert misfit(fit.apply(ALN_RING), "signal", table.frequencies).max() < WITHIN


def test_a_crossing_in_a_wide_band_is_still_found_and_left_out_of_the_smooth_model():
    smooth = read_resonances(TABLES / "wide_smooth.csv")
    noise = np.random.default_rng(0).normal(0, 2e6, len(smooth.modes))
    measured = smooth.frequencies + noise + 4e8 * (smooth.modes == 181)
    fit = fit_resonances(ResonanceTable(modes=smooth.modes, frequencies=measured))
    assert list(fit.signal.set_aside) == [181]
    assert fit.signal.d2 == pytest.approx(8e6, rel=0.01)
    assert misfit(fit.apply(ALN_RING), "signal", smooth.frequencies).max() < 5e6


@pytest.mark.parametrize("centre", [130e12, 193.4e12, 225e12, 260e12])
def test_a_band_that_no_polynomial_follows_gives_its_local_d2_and_no_crossing(centre):
    def mode(hertz):  # a waveguide near its cut-off, whose D2 changes sign
        microns = 1e6 * C / hertz
        index = 1.45 + 0.55 / (1 + (microns / 2.1) ** 3) + 0.012 / microns**2
        return index * 1.5e-4 * hertz / C

    modes = np.arange(80, 400)
    hertz = np.array([brentq(lambda f, m=m: mode(f) - m, 5e13, 1e15, xtol=1e-2) for m in modes])
    band = fit_resonances(
        ResonanceTable(modes=modes, frequencies=hertz), signal_frequency=centre
    ).signal
    around = hertz[np.abs(modes - band.mode) <= 2] - band.frequency
    assert band.d2 == pytest.approx(around @ [-1, 16, -30, 16, -1] / 12, rel=0.005)
    assert not band.set_aside


@pytest.mark.parametrize(
    ("source", "given"),
    [
        (TABLES / "sweep_axis_in_hz.txt", {}),
        (TABLES / "sweep_axis_in_hz.txt", {"kind": "list"}),
        (TABLES / "axis_and_matrix.mat", {"sheet": "freq"}),
        (text("", range(40), C / np.linspace(1.5e-6, 1.6e-6, 40)), {"unit": "Hz"}),
        (text("", np.linspace(1500, 1600, 31).round(3)), {}),
        (text("THz", np.linspace(190, 200, 31).round(4)), {}),
        (text("row,THz", range(31), np.linspace(190, 200, 31).round(4)), {}),
        (text("wavelength,a,b", NM, INDEX, INDEX + 0.1), {}),
    ],
    ids=range(8),
)
def test_a_sweeps_axis_is_never_taken_for_resonances(source, given):
    with pytest.raises(FileError, match=r"evenly spaced|is an axis"):
        read_resonances(source, **given)


def test_a_coarse_list_is_read_once_it_is_said_to_be_one():
    coarse = text("THz", (193.4 + 0.35701 * MU).round(4))
    assert question(coarse).choices == ("list",)
    assert fitted(coarse, kind="list").signal.fsr == pytest.approx(357.01e9, rel=1e-5)


def test_each_row_of_a_matrix_is_offered_with_its_axis():
    asked = question(path := TABLES / "axis_and_matrix.mat", **MILLIMETRE)
    assert (asked.arguments, asked.choices) == (("columns",), ((1, 2), (1, 3), (1, 4)))
    assert asked.preview[1] == ("freq", "neff(1)", "neff(2)", "neff(3)")
    assert_the_solvers_ring(fitted(path, columns=(1, 2), **MILLIMETRE).signal)
    notes = read_resonances(path, columns=(1, 2), **MILLIMETRE).notes
    assert notes[-1] == "Not used: column 3 ('neff(2)') and column 4 ('neff(3)')."


def test_a_swept_parameter_is_named_and_its_values_offered():
    asked = question(path := TABLES / "comsol_sweep.txt")
    assert (asked.arguments, asked.choices) == (("where",), ({"w": 1e-6}, {"w": 1.2e-6}))
    assert_the_solvers_ring(fitted(path, where=asked.choices[0], **MILLIMETRE).signal)
    with pytest.raises(ValueError, match=r"no row has w = 3; its values are 1e-06, 1\.2e-06"):
        read_resonances(path, where={"w": 3})
    with pytest.raises(ValueError, match="where names 'h', and the table's columns are 'w', 'lam'"):
        read_resonances(path, where={"h": 3})


def stacked(header, *blocks):
    return b"\n".join([header.encode(), *(text("", *block).strip() for block in blocks)])


ONES = np.ones(len(MU))
SWEEPS = {
    "a width in nm": (
        stacked("w (nm),m,f (Hz)", (1100 * ONES, MU, HERTZ + 1e9), (1000 * ONES, MU, HERTZ)),
        {"w": 1000},
    ),
    "two parameters": (
        stacked(
            "w,h,m,Hz", *((w * ONES, h * ONES, MU, HERTZ * w * h) for w in (1.1, 1) for h in (2, 1))
        ),
        {"w": 1, "h": 1},
    ),
    "a list for each": (
        stacked("radius,Q,freq", (23 * ONES, 9 + MU, HERTZ * 1.001), (24 * ONES, 9 + MU, HERTZ)),
        {"radius": 24},
    ),
    "words": (
        "\n".join(
            [
                "family,mode,THz",
                *(f"{x},{m},{f + (x == 'TM')}" for m, f in ROWS for x in ("TM", "TE")),
            ]
        ).encode(),
        {"family": "TE"},
    ),
}


@pytest.mark.parametrize("name", SWEEPS)
def test_other_sweeps_are_offered_too(name):
    data, where = SWEEPS[name]
    assert question(data).choices[-1] == where
    assert_band(fitted(data, where=where).signal)


def test_a_second_index_may_be_the_pumps_at_half_the_wavelength():
    asked = question(path := TABLES / "two_bands.csv", **MILLIMETRE)
    assert "column 3 ('neff_harmonic')" in asked.finding
    assert "half the wavelength" in asked.labels[asked.choices.index((1, 2, 3))]
    fit = fitted(path, columns=(1, 2, 3), **MILLIMETRE)
    assert_the_solvers_ring(fit.signal)
    assert fit.pump.fsr == pytest.approx(145.88e9, abs=0.01e9)
    assert fit.pump.d2 == pytest.approx(-2.57e6, abs=0.01e6)


@pytest.mark.parametrize(
    ("data", "columns"),
    [
        (text("m,f (Hz),m pump,f pump (Hz)", 500 + MU, HERTZ, 1000 + MU, PUMP), (1, 2, 3, 4)),
        (text("mu,signal (THz),pump (THz)", MU, HERTZ / 1e12, PUMP / 1e12), (1, 2, 3)),
        (text("signal (nm),pump (THz)", C / HERTZ * 1e9, PUMP / 1e12), (1, 2)),
        (
            text(
                "m,f (Hz),m pump,f pump (Hz)", *np.array([500 + MU, HERTZ, 1000 + MU, PUMP])[:, :7]
            )
            + text("", 500 + MU[7:], HERTZ[7:]),
            None,
        ),
    ],
    ids=["own numbers", "shared numbers", "two lists", "a shorter one"],
)
def test_two_bands_side_by_side_are_offered(data, columns):
    assert (columns or (1, 2, 3, 4)) in question(data).choices
    if columns:
        fit = fitted(data, columns=columns)
        assert_band(fit.signal)
        assert_band(fit.pump, 386.8e12, 337e9, -5.8e6)


def test_one_quantity_in_two_units_is_no_question():
    data = text(
        "m,mu,wavelength (nm),f (THz),shift (MHz)", 500 + MU, MU, 1e9 * C / HERTZ, HERTZ / 1e12, MU
    )
    assert_band(fitted(data).signal)
    assert "column 2 ('mu'), column" in read_resonances(data).notes[-1]


def test_one_ring_a_row():
    rings = question(path := TABLES / "dint_rows.csv")
    assert len(rings.choices) == 30 and rings.labels[0] == "row 2"
    assert "dint by mode" in question(path, columns=(1, 2)).choices
    given = {"kind": "dint by mode", "centre_frequency": 193.4e12, "fsr": 500e9, "dint_unit": "Hz"}
    assert_band(fitted(path, columns=rings.choices[0], **given).signal, fsr=500e9, d2=10e6)
    assert_band(fitted(path, columns=rings.choices[2], **given).signal, fsr=500e9, d2=12e6)


def test_a_matrix_with_an_axis_on_each_side_is_asked_about():
    widths = np.arange(1000, 1500, 100)
    data = text("lambda," + ",".join(map(str, widths)), NM, *(INDEX + i / 50 for i in range(5)))
    assert question(data).arguments == ("layout",)
    assert question(data, layout="columns").labels[0] == "column 2 ('1000')"
    assert_band(fitted(data, layout="columns", columns=(1, 2), length=4e-4).signal)


@pytest.mark.parametrize("given", [{}, {"fsr": 100e9, "dint_unit": "Hz"}, MILLIMETRE])
def test_an_unlabelled_curve_is_asked_about(given):
    asked = question(TABLES / "d2_curve.txt", **given)
    assert asked.arguments == ("kind",) and "d2 by frequency" in asked.choices
    assert asked.finding.startswith("nothing says what column 2 holds")


@pytest.mark.parametrize("data", [text("", NM, INDEX), text("", MU, MU**2 / 2)], ids=range(2))
def test_a_curve_is_not_named_by_its_shape_alone(data):
    assert question(data).arguments == ("kind",)


def test_a_curve_of_d2_gives_its_resonances():
    given = {"centre_frequency": C / 1.55e-6, "fsr": 100e9, "dint_unit": "Hz"}
    band = fitted(TABLES / "d2_curve.txt", kind="d2 by frequency", **given).signal
    assert (band.frequency, band.fsr) == pytest.approx((C / 1.55e-6, 100e9))
    assert band.d2 == pytest.approx(3e6, rel=1e-4)
    # D2 rises by 20 MHz a micron, and each mode lies FSR λ²/c lower in wavelength.
    assert band.d3 == pytest.approx(-20e12 * 100e9 * 1.55e-6**2 / C, rel=2e-3)
    constant = text("THz,D2/2π (MHz)", np.arange(189, 199), np.full(10, 5.7))
    table = read_resonances(constant, centre_frequency=193.4e12, fsr=357e9)
    assert table.frequencies[np.isin(table.modes, MU)] == pytest.approx(HERTZ, abs=1e3)


def test_resonances_measured_in_air_are_converted():
    in_air = 1e9 * C / HERTZ / 1.00027326  # Ciddor's index at 1550 nm
    for data, given in (text("nm (air)", in_air), {}), (text("nm", in_air), {"medium": "air"}):
        table = read_resonances(data, **given)
        assert table.frequencies == pytest.approx(HERTZ, rel=3e-8)
        assert any("air to vacuum" in note for note in table.notes)


@pytest.mark.slow
def test_the_limit_on_cells_is_of_the_table_that_is_read():
    cells = {f"{x}{i}": v for i, row in enumerate(ROWS, 1) for x, v in zip("AB", row, strict=True)}
    assert_band(fitted(workbook(ring=cells | {"AZ5000": "checked"})).signal)
    far = {"A1": 1, "XFD1048576": 2}
    for data in [
        workbook(field=far, ring=ROWS),
        matlab(field=np.zeros((500, 500)), ring=np.array(ROWS)),
        matlab(field=np.zeros((2100, 2100)), ring=np.array(ROWS)),
        matlab(False, s={"field": np.zeros((500, 500))}, ring=np.array(ROWS)),
    ]:
        assert_band(fitted(data).signal)
        assert "Passed over as too large" in read_resonances(data).notes[-1]
    with pytest.raises(FileError, match="'field' has more than the limit"):
        read_resonances(workbook(field=far, ring=ROWS), sheet="field")


@pytest.mark.slow
def test_a_trace_of_100001_samples_fits():
    nm = np.linspace(1500, 1600, 100_001)
    assert len(read_spectrum(matlab(wavelength=nm, level=-60 + np.sin(nm))).levels_dbm) == len(nm)


@pytest.mark.parametrize("read", [read_resonances, read_spectrum])
def test_a_flood_of_rows_is_refused_in_little_memory(read):
    data = b"1,2\n" * 2**22
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match="more than the limit"):
            read(data)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * len(data)


@pytest.mark.parametrize(
    ("read", "page"), [(read_resonances, table_slot), (read_spectrum, analyser)]
)
def test_the_apps_offer_every_argument_of_the_readers(read, page):
    assert set(page._ARGUMENTS) == set(inspect.signature(read).parameters) - {"source"}


@pytest.mark.parametrize("title", ["width (um)", "w_core (um)", "w"])
def test_a_sweep_of_the_width_is_no_dispersion(title):
    with pytest.raises(FileError, match=r"is a size|sweep of the width"):
        read_resonances(text(f"{title},neff", NM / 1e3, INDEX[::-1]), **MILLIMETRE)


def test_a_square_matrix_is_offered_both_ways():
    data = matlab(lam=NM, neff=INDEX + np.arange(len(NM))[:, None] / 100)
    assert question(data).choices == ("lam, neff by its columns", "lam, neff by its rows")
    assert_band(fitted(data, sheet="lam, neff by its rows", columns=(1, 2), length=4e-4).signal)


@pytest.mark.parametrize(
    "unit", ["10^3 MHz", "x10^9 Hz", "10⁹ Hz", "1e9 rad/s", "100 MHz", "rad MHz"]
)
def test_a_unit_with_a_factor_is_asked_about(unit):
    data = text(f"mu,Dint/2pi ({unit})", MU, MU**2)
    assert question(data, centre_frequency=193.4e12, fsr=357e9).arguments == ("dint_unit",)


@pytest.mark.parametrize(
    "data",
    [
        text("m,fit (Hz),measured (Hz)", MU, HERTZ, HERTZ + 1e6 * MU),
        text("wavelength (nm),n,TE00", NM, INDEX + 0.1, INDEX),
    ],
    ids=["close resonances", "a material's index"],
)
def test_the_first_of_two_candidates_is_not_taken_unasked(data):
    assert question(data).choices[:2] == ((1, 2), (1, 3))


def test_of_one_quantity_twice_the_more_precise_is_read():
    assert_band(fitted(text("m,THz,nm", MU, (HERTZ / 1e12).round(2), 1e9 * C / HERTZ)).signal)


@pytest.mark.parametrize(
    ("header", "column", "where"),
    [
        ("wavelength,mode,neff", [np.tile([0, 1], 11)], {"mode": 1}),
        ("lda0,neff", [], {"repeat": 2}),
    ],
)
def test_several_modes_at_each_wavelength_are_offered(header, column, where):
    data = text(header, NM.repeat(2), *column, np.c_[INDEX + 0.1, INDEX].ravel())
    assert question(data).choices[1] == where
    assert_band(fitted(data, where=where, length=4e-4).signal)


def test_an_index_named_after_its_mode_is_no_mode_number():
    assert_band(fitted(text("wavelength,Mode 1", NM, INDEX), length=4e-4).signal)


def test_a_list_must_have_the_fsr_that_is_given():
    with pytest.raises(FileError, match=r"714 GHz apart, which is not the FSR"):
        read_resonances(text("", HERTZ[::2]), fsr=357e9)
