"""A Poisson-likelihood radius function that deconvolves the radius errors.

It follows the idea of Foreman-Mackey, Hogg & Morton (2014). The logarithm of the rate has a
Gaussian-process prior, and each planet enters through the integral of the rate of detections
over its own radius likelihood.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from koilib.completeness.weights import Completeness
from koilib.core.density import RADIUS
from koilib.core.radius_function import RadiusFunction, pointwise_percentiles
from koilib.core.rounding import TIE
from koilib.core.survey import Planets
from koilib.core.types import Array

_SMALLEST = 0.2
#: The rate is constant between these ln r; the range is wider than the grid, to hold scatter.
_EDGES = np.linspace(np.log(_SMALLEST), np.log(24), 65)
_CENTRES = (_EDGES[1:] + _EDGES[:-1]) / 2
#: Below the radius at which η_disc reaches this, the rate would be the prior's alone.
MIN_EFFICIENCY = 0.05
_CHAINS, _WARM_UP, _LEAPS = 50, 6, 3


@dataclass(frozen=True, eq=False)
class _Posterior:
    """The log posterior of θ, the log of planets per star in each bin. Rows are chains."""

    overlap: Array  # (planets, bins): each planet's likelihood times the efficiency
    count: Array  # 1 - FPP
    exposure: Array  # detections per planet per star
    mean: Array
    precision: Array

    def __call__(self, theta: Array) -> tuple[Array, Array]:
        """Return the log posterior and its gradient."""
        rate = np.exp(np.minimum(theta, 50))
        each = rate @ self.overlap.T + 1e-300
        pull = (theta - self.mean) @ self.precision
        prior = np.sum(pull * (theta - self.mean), axis=-1) / 2
        value = np.log(each) @ self.count - rate @ self.exposure - prior
        return value, rate * ((self.count / each) @ self.overlap - self.exposure) - pull

    @cached_property
    def mode(self) -> tuple[Array, Array]:
        """The maximum, found by Newton's method, and the curvature there."""
        theta = self.mean
        value, gradient = self(theta)
        for _ in range(100):
            share = self.overlap * np.exp(theta)
            share /= share.sum(axis=1, keepdims=True) + 1e-300
            # The outer product of the planets' scores: the information left after blurring.
            curvature = self.precision + (share.T * self.count) @ share
            missing = np.exp(theta) * self.exposure - self.count @ share
            curvature += np.diag(np.maximum(missing, 0))
            step = np.linalg.solve(curvature, gradient)
            if step @ gradient < 1e-4:
                break
            while (trial := self(theta + step))[0] < value and np.abs(step).max() > 1e-9:
                step /= 2
            theta, (value, gradient) = theta + step, trial
        return theta, curvature

    @property
    def log_evidence(self) -> float:
        """The marginal likelihood in Laplace's approximation, up to a constant."""
        mode, curvature = self.mode
        volume = np.linalg.slogdet(self.precision)[1] - np.linalg.slogdet(curvature)[1]
        return float(self(mode)[0] + volume / 2)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """Draw by Hamiltonian Monte Carlo, in coordinates that the curvature makes round."""
        mode, curvature = self.mode
        scale = np.linalg.inv(np.linalg.cholesky(curvature))
        chains = min(_CHAINS, -(-n // 4))
        theta = mode + 0.7 * rng.standard_normal((chains, len(mode))) @ scale
        value, gradient = self(theta)
        kept = []
        for _ in range(_WARM_UP + -(-n // chains)):
            size = rng.uniform(0.2, 0.6, (chains, 1))
            momentum = rng.standard_normal(theta.shape)
            energy = np.sum(momentum**2, axis=1) / 2 - value
            moved, new_gradient = theta, gradient
            for _ in range(_LEAPS):
                momentum = momentum + size / 2 * (new_gradient @ scale.T)
                moved = moved + size * (momentum @ scale)
                new_value, new_gradient = self(moved)
                momentum = momentum + size / 2 * (new_gradient @ scale.T)
            gain = energy - (np.sum(momentum**2, axis=1) / 2 - new_value)
            accept = np.log(rng.random(chains)) < gain
            theta = np.where(accept[:, None], moved, theta)
            gradient = np.where(accept[:, None], new_gradient, gradient)
            value = np.where(accept, new_value, value)
            kept.append(theta)
        return np.concatenate(kept[_WARM_UP:])[-n:]


@dataclass(frozen=True, eq=False)
class PoissonEstimator:
    """The likelihood estimator for one completeness: built once, and run on any planets.

    Kernels are read as posteriors under a prior that is flat in ln r. A candidate counts as
    1 - FPP of a planet. The prior's defaults come from ``benchmarks/tune_prior.py``.
    """

    completeness: Completeness
    #: Standard deviation of the Matérn-3/2 prior on the log of the rate, about a power law.
    amplitude: float = 2.5
    #: The prior is stationary in ln(r + offset), smoother among small planets, which say least.
    offset: float = 3.0
    #: The prior's correlation lengths, equally likely beforehand and weighted by the data.
    lengths: tuple[float, ...] = (0.25, 0.5, 1.0, 2.0)

    @cached_property
    def _precisions(self) -> list[Array]:
        x = np.log(np.exp(_CENTRES) + self.offset)
        power_law = 3.0**2 + 2.0**2 * np.outer(_CENTRES, _CENTRES)
        lags = (np.sqrt(3) * np.abs(x[:, None] - x) / length for length in self.lengths)
        return [np.linalg.inv(self.amplitude**2 * (1 + d) * np.exp(-d) + power_law) for d in lags]

    @property
    def min_radius(self) -> float:
        """The smallest radius that is reported, where η_disc first reaches 5%."""
        efficiency = self.completeness.eta_disc(RADIUS)
        reached = efficiency >= min(MIN_EFFICIENCY, efficiency.max() / 2) * (1 - TIE)
        return float(max(RADIUS[np.argmax(reached)], _SMALLEST))

    def _posteriors(self, planets: Planets) -> list[_Posterior]:
        completeness = self.completeness
        transiting = len(completeness.stars) * completeness.transit_probability
        exposure = transiting * completeness.eta_disc(np.exp(_CENTRES))
        overlap = planets.kernels.mass(np.exp(_EDGES)) * exposure
        used = (overlap.sum(axis=1) > 0) & (planets.fpp < 1)
        count = 1 - planets.fpp[used]
        mean = np.full(len(_CENTRES), np.log(max(count.sum(), 1) / exposure.sum()))
        return [_Posterior(overlap[used], count, exposure, mean, p) for p in self._precisions]

    def estimate(self, planets: Planets, n: int, rng: np.random.Generator) -> RadiusFunction:
        """Return the posterior median and 68% band from `n` draws; zero below `min_radius`."""
        with np.errstate(over="ignore", invalid="ignore"):  # a diverging leap is just rejected
            posteriors = self._posteriors(planets)
            shares = rng.multinomial(n, softmax([each.log_evidence for each in posteriors]))
            parts = [each.sample(k, rng) for each, k in zip(posteriors, shares, strict=True) if k]
        theta = np.concatenate(parts)
        shown = self.min_radius <= RADIUS
        width = _EDGES[1] - _EDGES[0]
        position = np.maximum(np.log(RADIUS[shown]), _CENTRES[0])
        interpolation = np.maximum(1 - np.abs(_CENTRES[:, None] - position) / width, 0)
        draws = np.zeros((n, len(RADIUS)))
        draws[:, shown] = np.exp(theta @ interpolation) / (width * RADIUS[shown])
        low, median, high = pointwise_percentiles(draws)
        return RadiusFunction(median, self.completeness.raw_rate(planets), low, high, draws)
