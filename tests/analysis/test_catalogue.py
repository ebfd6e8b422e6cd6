import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pdsc_explorer.analysis.catalogue import (
    MAX_COUNT,
    PAPER_PATTERNS,
    canonical_pattern,
    catalogue,
    equivalent_patterns,
)
from pdsc_explorer.analysis.patterns import line_weights

patterns = st.text("PN", min_size=1, max_size=MAX_COUNT)


def listed(count):
    return [pattern for group in catalogue(count) for pattern in group.patterns]


@pytest.mark.parametrize("count", range(1, 11))
def test_catalogue_agrees_with_brute_force(count):
    expected = {}
    for letters in itertools.product("PN", repeat=count):
        pattern = canonical_pattern("".join(letters))
        expected.setdefault(tuple(line_weights(pattern).round(8)), set()).add(pattern)
    found = {tuple(group.weights.round(8)): set(group.patterns) for group in catalogue(count)}
    assert found == expected
    assert len(catalogue(count)) == len(expected)


@pytest.mark.parametrize("count", [12, 19, MAX_COUNT])
def test_the_number_of_patterns_follows_burnside(count):
    cycles = [math.gcd(shift, count) for shift in range(count)]
    fixed = sum(2**n for n in cycles) + sum(2**n for n in cycles if count // n % 2 == 0)
    assert len(set(listed(count))) == len(listed(count)) == fixed // (2 * count)


def test_mirror_images_share_a_group():
    pattern, mirrored = "PPPNPNN", canonical_pattern("PPPNPNN"[::-1])
    assert pattern != mirrored
    assert any({pattern, mirrored} <= set(group.patterns) for group in catalogue(7))


@pytest.mark.parametrize("count", PAPER_PATTERNS)
def test_the_papers_gallery_is_complete(count):
    assert sorted(map(canonical_pattern, PAPER_PATTERNS[count])) == sorted(listed(count))


@given(patterns)
def test_a_shift_or_a_global_sign_leaves_the_powers_unchanged(pattern):
    others = equivalent_patterns(pattern)
    assert pattern[1:] + pattern[0] in others
    assert pattern.translate(str.maketrans("PN", "NP")) in others
    for other in others:
        np.testing.assert_allclose(line_weights(other), line_weights(pattern), atol=1e-12)
        assert canonical_pattern(other) == canonical_pattern(pattern)


@given(patterns)
def test_parseval(pattern):
    assert np.sum(line_weights(pattern) ** 2) == pytest.approx(len(pattern) ** 2)


@pytest.mark.parametrize("count", [0, MAX_COUNT + 1, 10**9, 4.0, True, "4", [4]])
def test_bad_counts_are_refused(count):
    with pytest.raises(ValueError, match="count must be"):
        catalogue(count)
