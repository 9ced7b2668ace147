"""A Poisson-likelihood rate in period and radius together.

The logarithm of the rate is f(ln P) + g(ln r) + h(ln P, ln r), each a Gaussian process. How
smooth each is, and how large the interaction h, are sampled with the rate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from koilib.completeness.weights import Completeness
from koilib.core.density import MAX_RADIUS, integrate
from koilib.core.radius_function import RadiusFunction
from koilib.core.rate_map import RateMap
from koilib.core.survey import Planets
from koilib.core.types import Array
from koilib.occurrence.laplace import Choice, likely_modes
from koilib.occurrence.likelihood import Basis, survey_likelihood
from koilib.occurrence.posterior import (
    PERIOD_SLOPE_SD,
    RADIUS_SLOPE_SD,
    SMALLEST,
    chain_convergence,
    matern,
    power_law,
    radius_function,
    reliable_radius,
)
from koilib.occurrence.sampler import CHAINS, sample

#: The range of ln P is cut into this many cells, if their width is then within these bounds.
_PERIOD_CELLS, _PERIOD_WIDTHS = 40, (0.07, 0.15)
#: A cell's width in ln r, and the fewest cells along either axis.
_RADIUS_WIDTH, _FEWEST_CELLS = 0.075, 6
#: The grid's first radius, and how far it goes past the last that is reported, since larger planets
#: scatter into the range.
_FIRST_RADIUS, _OVERSHOOT = 1.25 * SMALLEST, 1.5
#: The shortest half-wave, in cells of ln P and of ln r: of f and g, of a broad h, and of a fine h.
_DETAIL, _BROAD_DETAIL, _FINE_DETAIL = (1.5, 2.0), (8.0, 3.0), (3.0, 3.0)
#: The correlation length in ln P of a broad interaction. A shorter one is fine.
_BROAD = 3.0
#: The standard deviation of f, over that of g.
_PERIOD_AMPLITUDE = 0.8
#: The power law's level is that at this ln r, 1.6 Earth radii, amid the planets that are seen.
_PIVOT = 0.5


def _edges(low: float, high: float, width: float) -> Array:
    cells = int(np.log(high / low) / width + 0.6)  # no round range falls on a tie
    return np.geomspace(low, high, max(cells, _FEWEST_CELLS) + 1)


def _n_waves(cells: int, detail: float) -> int:
    """Return how many of `_waves` reach half-waves of `detail` cells: a line, and the cosines."""
    return min(2 + int(cells / detail), cells - 1)


def _waves(x: Array, count: int) -> Array:
    """Return orthonormal columns that span a constant, a slope and ever shorter cosines."""
    phase = np.pi * (np.arange(len(x)) + 0.5) / len(x)
    cosines = np.cos(np.outer(phase, np.arange(1, count - 1)))
    return np.linalg.qr(np.c_[np.ones(len(x)), x, cosines])[0]


def shared_host_error(planets: Planets, n_stars: int) -> float:
    """Return the fractional error that planets add to every rate by arriving in systems.

    The count of a compound Poisson process has one extra unit of variance for each ordered pair
    of siblings, beyond the pairs that chance would make.
    """
    if not len(planets):
        return 0.0
    count = planets.chance_real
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
    radius_lengths: tuple[float, ...] = (1.8, 0.9, 0.45, 0.22)
    #: Correlation lengths of f, in ln P.
    period_lengths: tuple[float, ...] = (7.0, 3.0, 1.3, 0.6)
    #: Standard deviations of h, with its correlation lengths in ln r and in ln P (3 if left out).
    interactions: tuple[tuple[float, ...], ...] = (
        *((0.05, 1.0), (0.3, 1.0), (0.7, 1.0), (1.5, 1.0), (0.5, 0.4), (1.2, 0.4), (1.0, 0.25)),
        *((1.0, 0.5, 1.3), (2.2, 0.5, 1.3), (2.0, 0.3, 0.6)),
    )

    @property
    def min_radius(self) -> float:
        """The smallest radius of the radius function, where η_disc first reaches 5%."""
        return reliable_radius(self.completeness)

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        width = np.clip(np.log(self.max_period / self.min_period) / _PERIOD_CELLS, *_PERIOD_WIDTHS)
        period = _edges(self.min_period, self.max_period, width)
        radius = _edges(_FIRST_RADIUS, _OVERSHOOT * max(self.max_radius, MAX_RADIUS), _RADIUS_WIDTH)
        return period, radius, self.completeness.exposure(period, radius, nodes=3)

    @cached_property
    def _centres(self) -> tuple[Array, Array]:
        x, y = (np.log(edges[1:] * edges[:-1]) / 2 for edges in self._grid[:2])
        return x, y

    @cached_property
    def _basis(self) -> tuple[Basis, int]:
        """Return the terms of the log rate, and how many come before those of a fine h alone."""
        cells = [len(centres) for centres in self._centres]
        counts = list(map(_n_waves, cells, _DETAIL))
        i, j = np.indices(counts)
        broad, fine = (
            (i < _n_waves(cells[0], along_period)) & (j < _n_waves(cells[1], along_radius))
            for along_period, along_radius in (_BROAD_DETAIL, _FINE_DETAIL)
        )
        smooth = (i == 0) | (j == 0) | broad
        terms = np.c_[np.nonzero(smooth), np.nonzero(fine & ~smooth)]
        period, radius = map(_waves, self._centres, counts)
        return Basis(period, radius, terms), int(smooth.sum())

    def _precision(self, choice: Choice) -> Array:
        """Return the prior's precision for a choice of period length, radius length and h."""
        (x, y), (basis, n_smooth) = self._centres, self._basis
        size, radius_length, *given = self.interactions[choice[2]]
        period_length = given[0] if given else _BROAD
        i, j = basis.terms[:, : n_smooth if period_length >= _BROAD else None]

        def covariance(in_period: Array, in_radius: Array) -> Array:
            along_period = basis.period.T @ in_period @ basis.period
            along_radius = basis.radius.T @ in_radius @ basis.radius
            return along_period[i][:, i] * along_radius[j][:, j]

        f = (_PERIOD_AMPLITUDE * self.amplitude) ** 2 * matern(x, self.period_lengths[choice[0]])
        f += PERIOD_SLOPE_SD**2 * np.outer(x - x.mean(), x - x.mean())
        warped = np.log(np.exp(y) + self.offset)
        g = self.amplitude**2 * matern(warped, self.radius_lengths[choice[1]])
        g += power_law(y - _PIVOT, RADIUS_SLOPE_SD)
        return np.linalg.inv(
            covariance(f, np.ones_like(g))
            + covariance(np.ones_like(f), g)
            + size**2 * covariance(matern(x, period_length), matern(y, radius_length))
        )

    def estimate(self, planets: Planets, n: int, rng: np.random.Generator) -> RadiusFunction:
        """Return the radius function of the `planets`, summed over period, with its `map`.

        `rng` makes at least `n` posterior draws.
        """
        period, radius, exposure = self._grid
        row = np.searchsorted(period[1:-1].round(9), planets.period)
        likelihood = survey_likelihood(planets, row, radius, exposure, self._basis[0])
        table = len(self.period_lengths), len(self.radius_lengths), len(self.interactions)
        modes = likely_modes(likelihood, self._precision, table)
        chains = sample(likelihood, list(modes.values()), n, rng)
        draws = np.array([likelihood.rate(step).astype(np.float32) for step in chains.theta])
        posterior = RateMap(period, radius, draws.reshape(-1, *exposure.shape))
        limits = self.min_radius, self.max_radius
        convergence = chain_convergence(posterior, CHAINS, chains.divergences, *limits)

        error = shared_host_error(planets, len(self.completeness.stars))
        posterior.draws[...] *= rng.lognormal(0, error, (len(posterior.draws), 1, 1))
        raw = self.completeness.raw_rate(self.completeness.detectable(planets), self.max_radius)
        return _centred(radius_function(posterior, convergence, raw, *limits))
