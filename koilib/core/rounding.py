"""Cuts, ties and limits that do not hinge on the last bits of a float."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from koilib.core.types import Array

#: Inputs within this fraction of each other are equal. They may have been in single precision.
ROUNDING = 1e-6
#: The same for numbers that were computed in double precision.
TIE = 1e-11
#: A share of a whole that is below this cannot be told from what rounding leaves of 0.
RESIDUE = 1e-14


def snap(values: ArrayLike, *limits: float) -> Array:
    """Move each value that is within rounding of a limit onto it, so that a cut there is exact."""
    snapped = np.asarray(values, float)
    for limit in filter(np.isfinite, limits):
        snapped = np.where(np.abs(snapped - limit) <= ROUNDING * abs(limit), limit, snapped)
    return snapped


def ranks(values: Array, tolerance: float = TIE) -> Array:
    """Number the distinct values from 0 upward. Those within a fractional `tolerance` are one."""
    distinct, index = np.unique(values, return_inverse=True)
    same = np.isclose(distinct[1:], distinct[:-1], rtol=tolerance, atol=0)
    return np.r_[0, np.cumsum(~same)][index]


def first_largest(values: Array) -> Any:
    """Return the index of the largest value along the last axis; of tied ones, the first."""
    largest = np.max(values, axis=-1, keepdims=True)
    return np.argmax(np.isclose(values, largest, rtol=TIE, atol=0), axis=-1)
