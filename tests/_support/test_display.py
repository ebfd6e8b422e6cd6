import dataclasses
import html
import io
import re
from contextlib import redirect_stderr

import pytest

import pdsc_explorer as pdsc

CAVITY = pdsc.Cavity(drive=2.8)


def rows(result):
    lines = re.findall(r"<tr>(.*?)</tr>", result._repr_html_(), re.S)[1:]
    cells = [re.findall(r"<td[^>]*>(.*?)</td>", line, re.S) for line in lines]
    return {name: [html.unescape(text) for text in rest] for name, *rest in cells}


def test_a_cavity_shows_each_value_with_its_symbol():
    assert rows(CAVITY)["drive"] == ["2.8", "P"]
    assert rows(CAVITY)["round_trip"] == ["66.36", "L"]


def test_results_show_their_numbers_in_a_few_rows():
    steady = pdsc.steady_state(CAVITY, "PN")
    modes, atlas = pdsc.stability(steady), pdsc.steady.shipped_atlas()
    branch = pdsc.follow_branch(steady, "drive", (2.4, 2.9))
    assert rows(steady)["signal_peak"][0] == f"{steady.signal_peak:.6g}"
    assert rows(steady)["cavity"][0] == "drive=2.8, detuning=2"
    assert rows(modes)["stable"][0] == "True"
    assert "kind=hopf, value=2.446" in rows(branch)["events"][0]
    others = [steady.state, pdsc.comb(steady.state), pdsc.find_solitons(CAVITY, steady.state)]
    others += [pdsc.model.ALN_RING, atlas.phases, atlas.bifurcations, atlas.drive_chi2]
    for result in [steady, modes, branch, *others]:
        assert 2 <= len(rows(result)) <= 25
        assert len(str(rows(result))) < 2000


def test_a_note_stays_text():
    note = "<script>alert(1)</script> & <td>"
    run = dataclasses.replace(pdsc.simulate(CAVITY, pdsc.noise(CAVITY), 0.1), note=note)
    assert "<script" not in run._repr_html_()
    assert rows(run)["note"][0] == note


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_and_progress_print_on_a_stream_that_has_no_greek(encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stderr(stream):
        run = pdsc.simulate(CAVITY, pdsc.noise(CAVITY), 0.1, progress=True)
    phases, ring = pdsc.steady.shipped_atlas().phases, pdsc.model.ALN_RING
    results = [run, run.final, pdsc.steady_state(CAVITY, "PN"), phases.regions, phases.rows]
    results += [pdsc.steady.assess(ring), pdsc.steady.Verdict(device=ring, diagram=phases)]
    results += [pdsc.analysis.design_pattern(5, keep=1, suppress=4)]
    trace = pdsc.files.read_spectrum(pdsc.files.example_spectrum())
    results += [ring.replace(name="环 δ"), trace, pdsc.analysis.match_patterns(trace, ring)]
    results.append(pdsc.dynamics.TaskFailure("θ ≈ 1 in №7"))
    print(*results, results, file=stream)
    printed = stream.buffer.getvalue().decode()
    for words in ("simulating", "delta = 2", "D2/2pi", "k and -k", r"theta ~ 1 in \u21167"):
        assert words in printed


def test_a_plain_record_keeps_the_repr_of_a_dataclass():
    failure = pdsc.dynamics.TaskFailure("it's full")
    assert eval(repr(failure), {"TaskFailure": type(failure)}) == failure
