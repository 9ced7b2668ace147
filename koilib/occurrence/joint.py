"""A Poisson-likelihood rate in period and radius together.

The logarithm of the rate is f(ln P) + g(ln r) + h(ln P, ln r), each a Gaussian process. How
smooth each is, and how large the interaction h, are sampled with the rate.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from koilib.completeness.weights import Completeness
from koilib.core.density import MAX_RADIUS, integrate
from koilib.core.radius_function import RadiusFunction
from koilib.core.rate_map import RateMap
from koilib.core.survey import Planets
from koilib.core.types import Array
from koilib.occurrence.likelihood import survey_likelihood
from koilib.occurrence.posterior import (
    SMALLEST,
    chain_convergence,
    matern,
    radius_function,
    reliable_radius,
)
from koilib.occurrence.sampler import CHAINS, sample

#: Cell widths in ln P and ln r.
_CELL = (0.22, 0.075)
#: The finest detail in ln P and ln r: of the separable parts, and of the interaction.
_DETAIL, _JOINT_DETAIL = (0.55, 0.15), (1.4, 0.27)


def _edges(low: float, high: float, width: float) -> Array:
    return np.geomspace(low, high, max(int(np.log(high / low) / width + 0.6), 6) + 1)


def _waves(x: Array, detail: float) -> Array:
    """Return orthonormal columns that span a line, and cosines with half-waves over `detail`."""
    count = min(int(np.ptp(x) / detail + 1.6), len(x) - 2)
    phase = np.pi * (np.arange(len(x)) + 0.5) / len(x)
    return np.linalg.qr(np.c_[np.ones(len(x)), x, np.cos(np.outer(phase, np.arange(1, count)))])[0]


def _precision(covariance: Array, waves: Array) -> Array:
    return np.linalg.inv(waves.T @ covariance @ waves)


def shared_host_error(planets: Planets, n_stars: int) -> float:
    """Return the fractional error that planets add to every rate by arriving in systems.

    The count of a compound Poisson process has one extra unit of variance for each ordered pair
    of siblings, beyond the pairs that chance would make.
    """
    count = 1 - planets.fpp
    pairs = np.sum(np.bincount(planets.system, count) ** 2) - count @ count
    return float(np.sqrt(max(pairs / max(count.sum(), 1) ** 2 - 1 / n_stars, 0)))


def _centred(function: RadiusFunction) -> RadiusFunction:
    """Move the median curve toward the mean until its area is the median of the totals.

    That moves it where it is uncertain, and hardly at all where it is not.
    """
    skew = np.clip(function.draws.mean(axis=0), function.rate, function.high) - function.rate
    short = np.median(integrate(function.draws)) - function.npps
    return replace(
        function, rate=function.rate + skew * np.clip(short / (integrate(skew) or 1), 0, 1)
    )


@dataclass(frozen=True, eq=False)
class JointEstimator:
    """The joint estimator for one survey's completeness: built once, and run on any planets.

    It takes the recovery grid of `completeness`, and no period model. Its result's `map` holds
    the rate in period and radius. Every combination of the lengths and interactions below is
    equally likely beforehand.
    """

    completeness: Completeness
    #: The periods searched, days.
    min_period: float = 0.5
    max_period: float = 150.0
    max_radius: float = MAX_RADIUS
    #: Standard deviation of g about a power law. That of f is 0.8 of it.
    amplitude: float = 2.5
    #: g is stationary in ln(r + offset), and so smoother among small planets, which say least.
    offset: float = 1.0
    #: Correlation lengths of g, in that coordinate.
    radius_lengths: tuple[float, ...] = (0.45, 0.9, 1.8)
    #: Correlation lengths of f, in ln P.
    period_lengths: tuple[float, ...] = (3.0, 7.0)
    #: Standard deviations of h, and its correlation lengths in ln r; in ln P it is 3.
    interactions: tuple[tuple[float, float], ...] = (
        *((0.05, 1.0), (0.3, 1.0), (0.7, 1.0), (1.5, 1.0)),
        *((1.2, 0.4), (0.5, 0.4)),
    )

    @property
    def min_radius(self) -> float:
        """The smallest radius of the radius function, where η_disc first reaches 5%."""
        return reliable_radius(self.completeness)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        period = _edges(self.min_period, self.max_period, _CELL[0])
        # Planets beyond max_radius scatter into the range, so the grid goes further.
        radius = _edges(1.25 * SMALLEST, 1.5 * max(self.max_radius, MAX_RADIUS), _CELL[1])
        return period, radius, self.completeness.exposure(period, radius, nodes=3)

    @cached_property
    def _model(self) -> tuple[Array, list[Array]]:
        """Return the basis of the log rate, and the precision of each prior on its terms."""
        x, y = (np.log(edges[1:] * edges[:-1]) / 2 for edges in self._grid[:2])
        x, y, warped = x - x.mean(), y - 0.5, np.log(np.exp(y) + self.offset)
        f, g = _waves(x, _DETAIL[0])[:, 1:], _waves(y, _DETAIL[1])
        hx, hy = _waves(x, _JOINT_DETAIL[0])[:, 1:], _waves(y, _JOINT_DETAIL[1])
        basis = np.c_[np.kron(f, np.ones((len(y), 1))), np.tile(g, (len(x), 1)), np.kron(hx, hy)]

        fs = [
            _precision((0.8 * self.amplitude) ** 2 * matern(x, length) + np.outer(x, x), f)
            for length in self.period_lengths
        ]
        gs = [
            _precision(self.amplitude**2 * matern(warped, length) + 9 + 4 * np.outer(y, y), g)
            for length in self.radius_lengths
        ]
        hs = [
            np.kron(_precision(matern(x, 3.0), hx), _precision(matern(y, length), hy)) / size**2
            for size, length in self.interactions
        ]
        return basis, [block_diag(f, g, h) for h, g, f in product(hs, gs, fs)]

    def estimate(self, planets: Planets, n: int, rng: np.random.Generator) -> RadiusFunction:
        """Return the radius function, summed over period, from at least `n` posterior draws."""
        (period, radius, exposure), (basis, precisions) = self._grid, self._model
        row = np.searchsorted(period[1:-1].round(9), planets.period)
        likelihood = survey_likelihood(planets, row, radius, exposure, basis)
        chains = sample(likelihood, precisions, n, rng)
        draws = np.array([likelihood.rate(step).astype(np.float32) for step in chains.theta])
        posterior = RateMap(period, radius, draws.reshape(-1, *exposure.shape))
        limits = self.min_radius, self.max_radius
        convergence = chain_convergence(posterior, CHAINS, chains.divergences, *limits)

        error = shared_host_error(planets, len(self.completeness.stars))
        posterior.draws[...] *= rng.lognormal(0, error, (len(posterior.draws), 1, 1))
        raw = self.completeness.raw_rate(self.completeness.detectable(planets), self.max_radius)
        return _centred(radius_function(posterior, convergence, raw, *limits))
