"""The weighted kernel density estimate, on the radius grid that all of koilib shares (§2.2.1)."""

from typing import Any

import numpy as np

from koilib.core.kernels import Kernels
from koilib.core.rounding import first_largest
from koilib.core.statistics import ratio
from koilib.core.types import Array

#: Grid spacing, Earth radii.
STEP = 0.02
#: Every rate is an array of values at these radii, in planets per star per Earth radius.
RADIUS = np.round(np.arange(401) * STEP, 2)
RADIUS.flags.writeable = False
#: The edges of the cell that each radius stands for.
EDGES = np.r_[0, RADIUS[1:] - STEP / 2, RADIUS[-1]]


def kernel_density(kernels: Kernels) -> Array:
    """Return each kernel's density (rows) on the radius grid (columns), per Earth radius."""
    return kernels.mass(EDGES) / np.diff(EDGES)


def wkde(kernels: Kernels, weights: Array, n_stars: int) -> Array:
    """Return the weighted sum of kernels per star (the paper's eq. 9) on `RADIUS`."""
    return kernels.total_mass(EDGES, weights) / np.diff(EDGES) / n_stars


def peak_radius(rate: Array) -> Any:
    """Return the radius at which a rate, or each row of many, is highest."""
    return RADIUS[first_largest(rate)]


def valley_ratio(rate: Array) -> Any:
    """Return planets per unit ln r at 1.7–2.0 R⊕, over the lower of 1.2–1.5 and 2.2–2.7 R⊕.

    It is below 1 only if there is a dip between two peaks.
    """
    small, gap, large = (
        integrate(rate, low, high) / np.log(high / low)
        for low, high in ((1.2, 1.5), (1.7, 2.0), (2.2, 2.7))
    )
    return ratio(gap, np.minimum(small, large))


def integrate(rate: Array, low: float = 0.0, high: float = np.inf) -> Any:
    """Return planets per star between two radii, for one rate or for each row of many."""
    return rate @ np.diff(np.clip(EDGES, low, high))
