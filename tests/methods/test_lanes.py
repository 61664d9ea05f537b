"""Compiled, arithmetic in lanes gives what the same code gives as plain NumPy."""

import numba
import numpy as np
import pytest

from sparsebeam.methods.shared.lanes import in_lanes, largest, maximum, spread, sqrt, table, total


def every_operation(values, start, stop):
    rows, sums = table((2, len(values)), 3), spread(0.0)
    for n in range(len(values)):
        rows[1, 2, n] = values[n]
    for h in in_lanes(rows):
        x = rows[1, 2, h]
        rows[0, 1, h] = sqrt(abs(x)) * (x > 0.5) - maximum(-x, 0.1) / (2 + x * x) + (x <= 0)
    for h in in_lanes(rows, start, stop):
        sums += rows[0, 1, h]
    return len(rows), total(sums), largest(sums), rows[0, 1, len(values) - 1]


def test_lanes_match_numpy():
    compiled = numba.njit(every_operation)
    for width, start, stop in [(1, 0, 1), (8, 0, 0), (9, 8, 9), (30, 11, 17)]:
        values = np.random.default_rng(width).standard_normal(width)
        assert compiled(values, start, stop) == pytest.approx(every_operation(values, start, stop))


def test_a_tables_indices_are_checked_when_numba_checks_bounds():
    read = numba.njit(lambda row, field, n: table((2, 8), 3)[row, field, n], boundscheck=True)
    assert read(1, 2, 7) == 0
    for index in [(2, 0, 0), (0, 3, 0), (0, 0, 8), (-1, 0, 0), (0, 0, -1)]:
        with pytest.raises(IndexError):
            read(*index)
