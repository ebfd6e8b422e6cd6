import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdsc_explorer.analysis.catalogue import canonical_pattern, catalogue
from pdsc_explorer.analysis.inverse import design_pattern
from pdsc_explorer.analysis.patterns import line_weights

patterns = st.text("PN", min_size=1, max_size=12)


@pytest.mark.parametrize(
    ("count", "wish", "expected"),
    [
        (2, {"suppress": "even"}, "PN"),
        (4, {"keep": "odd", "suppress": "even"}, "PPNN"),
        (4, {"keep": "k = 4m + 2", "suppress": "odd, 4m"}, "PNPN"),
        (4, {"keep": np.array([-1, 5]), "suppress": "0 2"}, "PPNN"),
        (4, {"keep": "ALL"}, "PPPN"),
        (4, {"weights": [0, 2.83, 0, 2.83]}, "PPNN"),
        (3, {"weights": [1, 2, 2]}, "PPN"),
        (8, {"keep": ["4m − 2"], "suppress": ["odd", "4m"]}, "PPNNPPNN"),
        (20, {"keep": "20m+10", "suppress": "odd, 4m"}, "PN" * 10),
    ],
)
def test_known_requests(count, wish, expected):
    design = design_pattern(count, **wish)
    assert design.exact
    assert design.best.pattern == expected
    assert design.best.score == pytest.approx(1)
    assert design.message.startswith(expected)


@given(patterns, st.floats(0.01, 100))
def test_a_pattern_is_recovered_from_its_weights(pattern, scale):
    design = design_pattern(len(pattern), weights=scale * line_weights(pattern))
    assert design.exact
    assert canonical_pattern(pattern) in design.best.patterns


@given(st.lists(st.sampled_from("kss--"), min_size=1, max_size=9).filter(lambda x: set(x) != {"-"}))
def test_exact_means_that_the_request_is_met(roles):
    keep, suppress = ([k for k, role in enumerate(roles) if role == x] for x in "ks")
    design = design_pattern(len(roles), keep=keep, suppress=suppress, limit=1000)
    assert len(design.candidates) == len(catalogue(len(roles)))
    for candidate in design.candidates:
        weights = candidate.weights
        assert candidate.exact == (weights[keep].all() and not weights[suppress].any())
        assert 0 <= candidate.score <= 1
    ranks = [(candidate.exact, candidate.score) for candidate in design.candidates]
    assert ranks == sorted(ranks, reverse=True)


@pytest.mark.parametrize(
    ("count", "wish", "nearest", "reason"),
    [
        (5, {"suppress": 0}, "PPPNN", "makes this comb."),
        (5, {"keep": "odd", "suppress": "even"}, "PPPPN", "lines 5 apart"),
        (4, {"keep": 1, "suppress": 3}, "PPNN", "k and −k"),
        (4, {"weights": [0, 1, 0, 0.5]}, "PPNN", "k and −k"),
        (3, {"weights": [1, 1, 1]}, "PPN", "makes this comb."),
    ],
)
def test_an_impossible_request_names_the_nearest(count, wish, nearest, reason):
    design = design_pattern(count, **wish)
    assert not design.exact
    assert design.message.startswith("No pattern")
    assert reason in design.message
    assert f"nearest is {nearest} " in design.message


@pytest.mark.parametrize(
    ("wish", "score"),
    [
        ({"keep": "odd", "suppress": "odd"}, 0),
        ({"keep": "all", "suppress": 0}, 3 / 4),
        ({"keep": "0, 1", "weights": [0, 1, 0, 1]}, 1 / 2),
    ],
)
def test_a_request_that_contradicts_itself_is_told_so_and_scores_less(wish, score):
    design = design_pattern(4, **wish)
    assert "contradicts itself" in design.message
    assert design.best.score == pytest.approx(score)


def test_a_near_miss_never_reads_as_a_full_score():
    assert design_pattern(4, weights=[1, 1, 0.98, 1]).message.endswith("score 0.99.")


@pytest.mark.parametrize(
    ("count", "wish", "name"),
    [
        (21, {"keep": 0}, "count"),
        (4, {}, "at least one"),
        (4, {"keep": " "}, "at least one"),
        (4, {"keep": "prime"}, "keep"),
        (4, {"keep": "0m"}, "keep"),
        (4, {"suppress": [1.5]}, "suppress"),
        (4, {"suppress": True}, "suppress"),
        (4, {"weights": [1, 2]}, "weights"),
        (2, {"weights": [0, 0]}, "weights"),
        (2, {"weights": [1, float("nan")]}, "weights"),
        (2, {"weights": 3}, "weights"),
        (2, {"keep": 0, "limit": 0}, "limit"),
    ],
)
def test_bad_requests_are_refused(count, wish, name):
    with pytest.raises(ValueError, match=name):
        design_pattern(count, **wish)
