"""Each planet's radius distribution, which the wKDE uses as its smoothing kernel."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from koilib.core.rounding import TIE
from koilib.core.statistics import weighted_quantile
from koilib.core.types import Array

#: Kernels are stored as their quantiles at these normal scores.
SCORES = np.linspace(-4, 4, 81)
_SHARES = np.diff(ndtr(np.r_[-np.inf, (SCORES[1:] + SCORES[:-1]) / 2, np.inf]))
_Z84 = float(ndtri(0.84))
_CHUNK = 5000
#: No kernel is narrower than this fraction of its radius, which the radius grid cannot resolve.
MIN_WIDTH = 0.005
#: A lower error bar can take away at most this fraction of the radius.
MAX_LOWER_ERROR = 0.95


@dataclass(frozen=True, eq=False)
class Kernels:
    """One radius distribution per planet, in Earth radii, on r > 0.

    Make them with `from_percentiles`, `gaussian` or `from_samples`. All three are stored alike,
    so one survey can mix them.
    """

    #: Each planet's (rows) radius at 81 normal scores from -4 to 4.
    quantiles: Array

    @classmethod
    def from_percentiles(cls, median: ArrayLike, plus: ArrayLike, minus: ArrayLike) -> Kernels:
        """Make smooth kernels from a `median` and its errors, all in Earth radii.

        `plus` and `minus` are the distances to the 84th and 16th percentile. ln r is a hyperbola in
        the normal score, through those three percentiles. With equal errors in ln r that is a log-
        normal. With unequal ones it has a log-normal tail on each side, and no spike however
        lopsided they are.
        """
        median = np.atleast_1d(np.asarray(median, float))
        up = np.log1p(np.maximum(np.divide(plus, median), MIN_WIDTH))
        down = -np.log1p(-np.clip(np.divide(minus, median), MIN_WIDTH, MAX_LOWER_ERROR))
        skew, z = ((up - down) / np.maximum(up, down))[:, None], SCORES / _Z84
        bend = skew * z**2 / (np.hypot(2 * skew * z, 1 - skew**2) + 1 - skew**2)
        log_ratio = (up + down)[:, None] / 2 * z + np.maximum(up, down)[:, None] * bend
        return cls(median[:, None] * np.exp(np.clip(log_ratio, -20, 20)))

    @classmethod
    def gaussian(cls, radius: ArrayLike, width: float) -> Kernels:
        """Make Gaussian kernels whose σ is the fraction `width` of each radius."""
        shape = np.maximum(1 + width * SCORES, 1e-3 * np.exp(SCORES))
        return cls(np.outer(np.asarray(radius, float), shape))

    @classmethod
    def from_samples(cls, samples: Sequence[Array]) -> Kernels:
        """Make one kernel from each array of posterior samples."""
        from scipy.interpolate import PchipInterpolator

        # Few knots keep the samples' noise out of the density.
        knots = np.array([-4, -2.5, -2, -1.5, -_Z84, 0, _Z84, 1.5, 2, 2.5, 4])
        radii = np.array([np.quantile(sample, ndtr(knots)) for sample in samples])
        return cls(PchipInterpolator(knots, radii, axis=1)(SCORES))

    def __len__(self) -> int:
        return len(self.quantiles)

    def __getitem__(self, rows: ArrayLike | slice) -> Kernels:
        index = rows if isinstance(rows, slice) else np.asarray(rows)
        return Kernels(np.atleast_2d(self.quantiles[index]))

    def percentile(self, percent: float) -> Array:
        """Return the radius, in Earth radii, that has `percent` of each kernel below it."""
        score = ndtri(percent / 100)
        return self.quantiles @ np.maximum(1 - np.abs(SCORES - score) / (SCORES[1] - SCORES[0]), 0)

    @property
    def width(self) -> Array:
        """Half of each kernel's 68% interval in ln r, its fractional width."""
        return np.log(self.percentile(84) / self.percentile(16)) / 2

    def mass(self, edges: Array) -> Array:
        """Return the probability of each kernel (rows) between successive `edges` (columns)."""
        # The tails' mass sits at a kernel's two ends, which may fall on an edge.
        reach = np.r_[1 - TIE, np.ones(len(SCORES) - 2), 1 + TIE]
        scores = [np.interp(edges, row, SCORES, -np.inf, np.inf) for row in self.quantiles * reach]
        return np.maximum(np.diff(ndtr(np.reshape(scores, (len(self), len(edges)))), axis=1), 0)

    def total_mass(self, edges: Array, weights: Array) -> Array:
        """Return the sum of `mass` between `edges`, with these `weights`, a chunk at a time."""
        total = np.zeros(len(edges) - 1)
        for start in range(0, len(self), _CHUNK):
            rows = slice(start, start + _CHUNK)
            total += weights[rows] @ self[rows].mass(edges)
        return total

    def average(self, function: Callable[[Array], Array]) -> Array:
        """Return the mean of a function of radius over each kernel."""
        return function(self.quantiles) @ _SHARES

    def widened(self, width: float) -> Kernels:
        """Stretch every part of a kernel that is narrower than a log-normal of this `width`."""
        least = width * (SCORES[1] - SCORES[0]) / _Z84
        steps = np.maximum(np.diff(np.log(self.quantiles), prepend=0), least)
        stretched = np.cumsum(steps, axis=1)
        middle = [len(SCORES) // 2]
        return Kernels(self.quantiles[:, middle] * np.exp(stretched - stretched[:, middle]))


def optimal_bandwidth(radius: Array, weights: Array) -> float:
    """Return the rule-of-thumb kernel width 0.9 C n^(-1/5) (the paper's eq. 10), in ln r.

    C is the smaller of the standard deviation of ln `radius` and its interquartile range over 1.34,
    both with these `weights`, and n is the number of planets with any weight.
    """
    x = np.log(radius)
    deviation = np.sqrt(np.average((x - np.average(x, weights=weights)) ** 2, weights=weights))
    lower, upper = weighted_quantile(x, weights, [0.25, 0.75])
    spread = min(deviation, (upper - lower) / 1.34)
    return float(max(0.9 * spread * np.count_nonzero(weights) ** -0.2, MIN_WIDTH))
