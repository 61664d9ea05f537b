import itertools

import numpy as np
import pytest

from sparsebeam.model.coarray import Coarray
from sparsebeam.model.geometry import Aperture
from sparsebeam.model.prefixes import minimum_redundancy, nested, structured_prefix

# OEIS A004137: the longest hole-free line for 1, 2, … sensors.
LONGEST = [0, 1, 3, 6, 9, 13, 17, 23, 29, 36, 43, 50, 58, 68]


def lags(marks):
    return {abs(a - b) for a in marks for b in marks}


def test_minimum_redundancy_agrees_with_the_oeis():
    for length in range(69):
        marks = minimum_redundancy(length)
        assert lags(marks) == set(range(length + 1))
        assert len(marks) == 1 + np.searchsorted(LONGEST, length), length


@pytest.mark.parametrize("build", [minimum_redundancy, nested])
def test_constructions_are_hole_free_and_sparse(build):
    for length in [*range(1, 20), *range(69, 200), 1023]:
        marks = build(length)
        assert lags(marks) == set(range(length + 1))
        assert len(marks) <= 2 * length**0.5 + 1


def test_there_are_twelve_minimal_lines_of_length_17():
    aperture = Aperture.grid(18)
    lines = ([0, *inner, 17] for inner in itertools.combinations(range(1, 17), 5))
    assert sum(Coarray.of(aperture, line).fully_augmentable for line in lines) == 12  # A103300


@pytest.mark.parametrize(
    ("name", "shape", "caveat"),
    [
        ("mra", (24,), None),
        ("nested", (7, 5), None),
        ("mra", (100,), "not proved minimal"),
        ("mra", (7, 7), "16 sensors are not proved minimal"),
        ("coprime", (24,), "holes at lags 16, 19, 21, 22."),
    ],
)
def test_a_prefix_has_a_caveat_only_if_it_has_holes_or_is_not_proved_minimal(name, shape, caveat):
    found = structured_prefix(name, Aperture.grid(*shape)).caveat
    assert found is None if caveat is None else caveat in found


def test_three_sides_of_a_square_measure_every_lag():
    square = Aperture.grid(7, 7)
    three_sides = [n for n, (x, y) in enumerate(square.slots) if x in (0, 6) or y == 0]
    assert Coarray.of(square, three_sides).fully_augmentable


def test_a_hole_in_a_plane_is_a_pair_of_lags():
    assert Coarray.of(Aperture.grid(2, 2), [0, 1, 2]).holes == [[1, 1]]


def test_coarray_counts_pairs():
    coarray = Coarray.of(Aperture.grid(4), [0, 1, 2])
    assert coarray.lags.tolist() == [-3, -2, -1, 0, 1, 2, 3]
    assert coarray.counts.tolist() == [0, 1, 2, 3, 2, 1, 0]
