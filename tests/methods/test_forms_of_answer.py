"""The forms in which a method may give its selection."""

import numpy as np
import pytest

from sparsebeam.methods.contract import InvalidDesign, checked
from sparsebeam.model.constraints import Constraints


@pytest.mark.parametrize(
    "answer",
    [[3, 1], (1.0, 3.0), {1, 3}, np.array([[1], [3]], np.uint8), [False, True, False, True]],
)
def test_indices_and_masks_are_accepted_in_any_container(answer):
    assert checked(answer, Constraints(fixed=(1,)).on(np.arange(4), 2)).selection == [1, 3]


@pytest.mark.parametrize(
    "answer", [[0, 1, 1, 1], [1.5, 3], [True, True], "13", [[1, 3], [0, 2]], [1j, 3], []]
)
def test_what_is_neither_indices_nor_a_mask_is_refused(answer):
    with pytest.raises(InvalidDesign):
        checked(answer, Constraints().on(np.arange(4), 2))


@pytest.mark.parametrize(
    ("answer", "size", "expected"),
    [
        ([0.0, 1, 1, 0], 4, [1, 2]),
        ([0, 1], 2, [1]),
        ([0, 1], 2, [0, 1]),
        ([1, 1], 2, [0, 1]),
        ([0, 1], 4, [0, 1]),
        ([0], 1, [0]),
        ([1], 1, [0]),
    ],
)
def test_zeros_and_ones_are_a_mask_where_they_can_be_nothing_else(answer, size, expected):
    assert checked(answer, Constraints().on(np.arange(size), len(expected))).selection == expected
