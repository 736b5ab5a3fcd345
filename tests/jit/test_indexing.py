"""Our short form of `array[index]` reads and writes what NumPy does."""

import numba
import numpy as np
import pytest

from voptimal._jit.linking import linking_options


def compiled(function, **options):
    return numba.njit(**linking_options(is_helper=False), **options)(function)


def swap(array, index, value):
    old = array[index]
    array[index] = value
    return old


CUBE = np.arange(24).reshape(2, 3, 4)


@pytest.mark.parametrize(
    ("array", "indices"),
    [
        (np.arange(5.0), [0, 4, -1, -5, np.int32(-2), np.uint64(3)]),
        (np.arange(300, dtype=np.uint16), [np.uint8(200), np.int8(-100)]),
        (np.zeros(3, np.bool_), [-2]),
        (CUBE, [(1, 2, 3), (-1, -3, -2), (np.uint64(1), -1, np.uint64(2))]),
        (np.asfortranarray(CUBE), [(1, 0, -2)]),
    ],
    ids=["floats", "narrow", "flags", "cube", "fortran"],
)
def test_items_are_numpys(array, indices):
    kernel = compiled(swap)
    for index in indices:
        ours, expected = array.copy("K"), array.copy()
        assert kernel(ours, index, 77) == swap(expected, index, 77)
        assert (ours == expected).all()


def test_bounds_can_still_be_checked():
    with pytest.raises(IndexError):
        compiled(swap, boundscheck=True)(np.zeros(3), 3, 1.0)
