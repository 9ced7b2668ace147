"""The distribution of orbital periods that completeness is averaged over (§3.1, §5.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from koilib.core.survey import Survey
from koilib.core.types import Array

_CELLS = 128


@dataclass(frozen=True, eq=False)
class PeriodModel:
    """A period distribution, uniform in log P within each of its narrow cells."""

    #: The cells' edges, days.
    edges: Array
    #: Each cell's share of all planets; they sum to 1.
    probability: Array

    @property
    def period(self) -> Array:
        """The cells' centres, days."""
        return np.sqrt(self.edges[1:] * self.edges[:-1])

    @property
    def density(self) -> Array:
        """Probability per unit log10 P, at `period`."""
        return self.probability / np.diff(np.log10(self.edges))

    def cdf(self, period: ArrayLike) -> Array:
        """Return the share of planets inside each `period`, in days."""
        shorter = np.r_[0, np.cumsum(self.probability)]
        return np.minimum(np.interp(np.log(period), np.log(self.edges), shorter), 1)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw `size` periods, in days, by `rng`."""
        return np.exp(np.interp(rng.random(size), self.cdf(self.edges), np.log(self.edges)))


def smooth_periods(
    period: Array, weights: ArrayLike, bandwidth: float, low: float, high: float
) -> PeriodModel:
    """Sum weighted Gaussians of `bandwidth` dex, normalized from `low` to `high` days.

    There is one at each `period`, in days, with these `weights`.
    """
    edges = np.geomspace(low, high, _CELLS + 1)
    score = (np.log10(edges) - np.log10(period)[:, None]) / bandwidth
    # Each tail is counted from its own end: a difference of numbers near 1 is only rounding.
    shares = np.where(score[:, :-1] > 0, -np.diff(ndtr(-score)), np.diff(ndtr(score)))
    mass = np.broadcast_to(weights, period.shape) @ shares
    return PeriodModel(edges, mass / mass.sum())


def period_kde(survey: Survey, bandwidth: float = 0.15, discovery: ArrayLike = 1.0) -> PeriodModel:
    """Estimate the period distribution from the detections (§3.1).

    Each planet counts as the inverse of the transit probability at its period, averaged over all
    stars. The distribution runs from the shortest period found to the survey's longest.

    Parameters
    ----------
    survey : Survey
    bandwidth : float
        Kernel width, dex.
    discovery : array_like
        A further efficiency to divide each planet's weight by. The paper uses none.
    """
    period = survey.planets.period
    weights = 1 / (survey.stars.transit_probability(period) * np.asarray(discovery))
    low = min(period.min(), survey.max_period / 1.01)
    return smooth_periods(period, weights, bandwidth, low, survey.max_period)


def log_flat_periods(min_period: float = 0.5, max_period: float = 150.0) -> PeriodModel:
    """Return §5.1's model: ∝ exp(log10 P / 0.5) up to 10 days, and flat in log P beyond.

    It runs from `min_period` to `max_period`, in days.
    """
    edges = np.geomspace(min_period, max_period, _CELLS + 1)
    x = np.log10(edges) - 1
    mass = np.diff(np.where(x < 0, 0.5 * np.expm1(x / 0.5), x))
    return PeriodModel(edges, mass / mass.sum())
