"""Occurrence in bins of period and radius, and a test that the two are independent."""

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from koilib.completeness.weights import Completeness
from koilib.core.rounding import ROUNDING, snap
from koilib.core.statistics import ratio
from koilib.core.survey import Planets
from koilib.core.types import Array


@dataclass(frozen=True, eq=False)
class OccurrenceMap:
    """Each array has one row per period bin and one column per radius bin."""

    period_edges: Array
    radius_edges: Array
    #: Candidates found.
    count: Array
    #: Planets per star, the sum of the candidates' weights.
    rate: Array
    #: The Poisson error of `rate`.
    error: Array
    #: Detections expected from one planet per star, spread evenly in log P and log r in the bin.
    exposure: Array

    def separable_counts(self) -> Array:
        """Return the counts expected of the best rate of the form f(period) × g(radius)."""
        return _separable(self.count, self.exposure)

    def independence(self, rng: np.random.Generator, n: int = 2000) -> tuple[float, float]:
        """Return the deviance from the separable model and its p-value among `n` simulations.

        `rng` draws them. The smallest possible p-value is 1 / (n + 1).
        """
        expected = self.separable_counts()
        # A mean of 0 or 10 sets how NumPy draws, so its last bits must not count.
        simulated = rng.poisson(expected.round(9), (n, *expected.shape))
        observed = _deviance(self.count, expected)
        chance = _deviance(simulated, _separable(simulated, self.exposure))
        # Small counts often tie with the observed ones.
        as_large = np.sum(chance >= observed - ROUNDING)
        return float(observed), float((1 + as_large) / (n + 1))


def _separable(count: Array, exposure: Array) -> Array:
    """Scale rows and columns in turn until both match the counts' sums: the Poisson best fit."""
    expected = np.broadcast_to(exposure, count.shape)
    for axis in (-1, -2) * 30:
        scale = ratio(count.sum(axis, keepdims=True), expected.sum(axis, keepdims=True))
        expected = expected * np.nan_to_num(scale)
    return expected


def _deviance(count: Array, expected: Array) -> Array:
    terms = xlogy(count, count) - xlogy(count, np.maximum(expected, 1e-300)) - count + expected
    return np.maximum(2 * terms.sum(axis=(-2, -1)), 0)


def occurrence_map(
    planets: Planets, completeness: Completeness, period_edges: Array, radius_edges: Array
) -> OccurrenceMap:
    """Return the weights of the `planets`, per star, summed in bins.

    `period_edges` are in days and `radius_edges` in Earth radii. As `completeness` use
    `Completeness.individual`, which assumes no periods.
    """
    edges = [np.asarray(period_edges, float), np.asarray(radius_edges, float)]
    weights = completeness.weights(planets) / len(completeness.stars)
    placed = snap(planets.period, *edges[0]), snap(planets.radius, *edges[1])
    count, rate, variance = (
        np.histogram2d(*placed, edges, weights=summed)[0]
        for summed in (planets.chance_real > 0, weights, weights**2)
    )
    exposure = completeness.exposure(edges[0], edges[1])
    return OccurrenceMap(edges[0], edges[1], count, rate, np.sqrt(variance), exposure)
