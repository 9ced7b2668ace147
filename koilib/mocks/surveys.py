"""Mock surveys of a known radius function (§5.3)."""

import numpy as np

from koilib.completeness.weights import Completeness
from koilib.core.density import EDGES
from koilib.core.kernels import SCORES, Kernels
from koilib.core.survey import Planets
from koilib.core.types import Array

#: A mock planet's kernel has this fractional width, as in the paper.
MOCK_WIDTH = 0.2


def numbered(prefix: str, count: int) -> Array:
    """Return names for simulated objects: the prefix, and a number from 1."""
    return np.char.add(f"{prefix} ", np.arange(1, count + 1).astype(str))


def mock_planets(
    completeness: Completeness,
    rate: Array,
    rng: np.random.Generator,
    width: float = MOCK_WIDTH,
    scatter: bool = False,
) -> Planets:
    """Simulate the detections of one survey.

    Parameters
    ----------
    completeness : Completeness
        The stars, true period distribution and sensitivity.
    rate : ndarray
        The true radius function.
    rng : Generator
    width : float
        Each planet's fractional radius error.
    scatter : bool
        If false, kernels are Gaussians on the true radii, as in the paper. If true, each radius
        is measured with a log-normal error, and its kernel is that measurement's posterior.
    """
    expected = completeness.expected_detections(rate)
    running = np.cumsum(expected)
    cell = np.searchsorted(running, rng.uniform(0, running[-1], rng.poisson(running[-1])))
    row, column = np.unravel_index(cell, expected.shape)
    edges = np.log(completeness.periods.edges)
    period = np.exp(rng.uniform(edges[row], edges[row + 1]))
    radius = rng.uniform(EDGES[column], EDGES[column + 1])
    if scatter:
        radius = radius * np.exp(width * rng.standard_normal(len(radius)))
        kernels = Kernels(np.outer(radius, np.exp(width * SCORES)))
    else:
        kernels = Kernels.gaussian(radius, width)
    error = width * radius
    return Planets(numbered("mock", len(radius)), period, radius, error, error, kernels=kernels)
