import io
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdsc_explorer.analysis.resonances.table import ResonanceTable
from pdsc_explorer.files.resonances import MAX_TABLE_BYTES, read_resonances
from pdsc_explorer.files.streams import FileError

C = 299_792_458.0
MODES = list(range(990, 1015))
HERTZ = [193.1e12 + 160_123_456_789 * (m - 1000) + 3_300_001.25 * (m - 1000) ** 2 for m in MODES]
THZ = [f / 1e12 for f in HERTZ]
NM = [C / f * 1e9 for f in HERTZ]


def lines(form="{},{!r}", values=HERTZ, modes=MODES):
    return [form.format(mode, value) for mode, value in zip(modes, values, strict=True)]


def table(*arguments, above=(), **options):
    return "\n".join([*above, *lines(*arguments, **options)]) + "\n"


def edited(index, line, above=()):
    rows = lines()
    rows[index] = line
    return "\n".join([*above, *rows])


def across(delimiter, *labels):
    rows = [[*labels[:1], *MODES], [*labels[1:], *THZ]]
    return "\n".join(delimiter.join(map(str, row)) for row in rows)


def read(text, **options):
    return read_resonances(text.encode() if isinstance(text, str) else text, **options)


FORMS = {
    "clean": table(),
    "header": table(above=["mode,frequency"]),
    "titles": table(above=["Ring 7, width 1000 nm", "Radius,23", "2024-05-01", "", "m,f"]),
    "title that names a unit": table(above=["Ring, pumped at 775 nm"]),
    "settings above": table(values=NM, above=["Probe wavelength,1550", "mode,nm"]),
    "row of units": table(values=NM, above=["Mode,Resonance", ",nm"]),
    "semicolons": table("{};{!r}", above=["sep=;"]),
    "tabs": table("{}\t{!r}\t"),
    "spaces": table("  {}    {!r} ", above=["Mode number   Frequency (Hz)"]),
    "comma and space": table("{}, {!r},"),
    "decimal commas, semicolons": table("{};{!r}", THZ).replace(".", ","),
    "decimal commas, spaces": table("{} {!r}", THZ).replace(".", ","),
    "decimal commas, quoted": table('"{}","{!r}"', NM).replace(".", ","),
    "thousands": table("{:,};{:,}"),
    "German thousands": table("{:,};{:,}").translate(str.maketrans(",.", ".,")),
    "French thousands": table("{:,};{:,}").translate(str.maketrans(",.", "\u202f,")),
    "savetxt": table("{:.18e} {:.18e}", above=["# mode f"]),
    "Fortran": table("{} {:.17e}").replace("e", "D"),
    "BOM": table().encode("utf-8-sig"),
    "UTF-16": table("{}\t{!r}").encode("utf-16"),
    "UTF-16 without a mark": table().encode("utf-16-be"),
    "UTF-32": table().encode("utf-32"),
    "code page": table(values=[x / 1e3 for x in NM], above=["n°,longueur (µm)"]).encode("cp1252"),
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
    "comments": table("{},{!r}  # fine\n% 1,2", above=["// 3,4"]),
    "blank rows": table("{},{!r}\n\n,"),
    "footer": table() + "Count,25\nend of export\n",
    "reversed": "\n".join(lines()[::-1]),
    "shuffled": "\n".join(random.Random(0).sample(lines(), len(MODES))),
    "pasted twice": 2 * table(above=["mode,Hz"]),
    "columns swapped": table("{1!r},{0}"),
    "text column": table("TE0 at 20 C,{},{!r}"),
    "index column": table("0,{},{!r}", above=[",mode,freq"]),
    "more columns": table("{},1550.5,{!r},2e6", THZ, above=["m,wavelength (nm),f (THz),Q"]),
    "a unit on another column": table("{},1550.5,{!r}", THZ, above=["m,wavelength (nm),freq"]),
    "more columns, spaces": table("{} 1550.5 {!r}", THZ, above=["mode lambda (nm) f (THz)"]),
    "ruled": table("{}  {!r}\n---  ---", THZ, above=["mode  THz", "====  ==="]),
    "rows": across(","),
    "labelled rows": across(";", "mode", "f (THz)"),
    "labels with spaces": across(" ", "mode", "resonance frequency (THz)"),
    "THz": table(values=THZ),
    "GHz": table(values=[f / 1e9 for f in HERTZ]),
    "nm": table(values=NM),
    "metres": table(values=[x / 1e9 for x in NM]),
    "unit in each cell": table("{};{!r} THz", THZ),
    "rad/s": table(values=[2 * np.pi * f for f in HERTZ], above=["m,omega [rad/s]"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(form):
    found = read(FORMS[form])
    assert found.modes.tolist() == MODES
    np.testing.assert_allclose(found.frequencies, HERTZ, rtol=1e-15)


@pytest.mark.parametrize("line", ["", "995,", "995", "995,-", "995,NaN", "995,#N/A", "n/a,1.92e14"])
def test_a_mode_may_be_missing(line):
    assert read(edited(5, line)).modes.tolist() == MODES[:5] + MODES[6:]


def test_paths_and_open_files_are_read(tmp_path):
    path = tmp_path / "ring.csv"
    path.write_text(table())
    for source in (path, str(path), io.BytesIO(path.read_bytes()), memoryview(path.read_bytes())):
        assert read_resonances(source).frequencies.tolist() == HERTZ


def test_azimuthal_numbers_tell_terahertz_from_nanometres():
    hertz, modes = [2 * f for f in HERTZ], MODES
    assert read(table(values=[f / 1e12 for f in hertz], modes=modes)).unit == "THz"
    assert read(table(values=[C / f * 1e9 for f in hertz], modes=modes)).unit == "nm"


def test_the_unit_option_settles_what_relative_numbers_cannot():
    text = table(values=[x / 2 for x in NM[::-1]], modes=range(-12, 13))
    with pytest.raises(FileError, match=r"line 1: .* unit='THz' or unit='nm'"):
        read(text)
    found = read(text, unit="nm")
    assert found.modes.tolist() == list(range(-12, 13))
    np.testing.assert_allclose(found.frequencies, 2 * np.array(HERTZ), rtol=1e-15)


def test_the_columns_option_settles_what_has_no_header():
    text = table("{},7.5,{!r}")
    with pytest.raises(FileError, match=r"column 1 is an axis.*columns=\(1, 3\) for column 3"):
        read(text)
    assert read(text, columns=(1, 3)).frequencies.tolist() == HERTZ


REFUSED = {
    "the file is empty": "",
    "no line holds a number": "mode,frequency\n",
    "holds 3 rows.* 4 are needed": "\n".join(lines()[:3]),
    "line 2: '#DIV/0!' is not a resonance": edited(0, "990,#DIV/0!", ["m,f"]),
    "line 4: '99O' is not a mode number": edited(3, f"99O,{HERTZ[3]}"),
    "line 4: .* does not fit the columns": edited(3, f"993;{HERTZ[3]}"),
    "line 4: the mode number '993.5' must be whole": edited(3, f"993.5,{HERTZ[3]}"),
    "line 4: mode 990 has another value on line 1": edited(3, f"990,{HERTZ[3]}"),
    "line 25: '1953' read in Hz lies outside": edited(24, "1014,1953"),
    "line 3 and '1.99e14' on line 4 are": edited(3, "993,1.99e14"),
    "line 1 holds 3 numbers.*decimal marks": table(values=THZ).replace(".", ","),
    "line 2: .* read in GHz lies outside": table(values=THZ, above=["m,f (GHz)"]),
    "line 1: .* not an optical frequency": table(values=[2 * np.pi * f for f in HERTZ]),
    "lines 1 and 2 must hold as many": across(",").rpartition(",")[0],
    "workbook is truncated": b"PK\x03\x04" + bytes(50),
    "binary": bytes(range(256)),
    "utf-16 text cut short": table().encode("utf-16")[:-1],
    "larger than the limit": bytes(MAX_TABLE_BYTES + 1),
    "limit of 200,000 cells": "1,2\n" * 100_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_table_gets_its_cause_and_line(message):
    with pytest.raises(FileError, match=message):
        read(REFUSED[message])


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(st.sampled_from(sorted(FORMS)), st.integers(0, 200), st.text('0129,.;e-# \n"m', max_size=6))
def test_a_typing_slip_gives_a_message_or_leaves_the_other_rows_alone(form, place, slip):
    data = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    try:
        found = read(data[:place] + slip.encode() + data[place + 1 :])
    except FileError as error:
        assert len(str(error)) < 400
    else:
        assert np.isclose(found.frequencies[:, None], HERTZ, rtol=1e-15).sum() >= len(MODES) - 2


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="unit must be one of"):
        read(table(), unit="eV")
    with pytest.raises(ValueError, match="each of columns must be from 1 to 2"):
        read(table(), columns=(0, 1))
    with pytest.raises(ValueError, match="source must be a path, bytes or a binary file"):
        read_resonances(io.StringIO(table()))
    with pytest.raises(ValueError, match="frequencies must be in Hz"):
        ResonanceTable(modes=MODES, frequencies=THZ)
    with pytest.raises(ValueError, match="frequencies must rise"):
        ResonanceTable(modes=MODES, frequencies=HERTZ[::-1])
