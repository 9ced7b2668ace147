"""What a survey misses, and the weight that each detection carries in its place (§2.1, §5.2)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from koilib.completeness.periods import PeriodModel
from koilib.completeness.recovery import Detection, RecoveryGrid
from koilib.core.density import EDGES, RADIUS, wkde
from koilib.core.errors import InputError
from koilib.core.kernels import Kernels
from koilib.core.survey import Planets, Stars
from koilib.core.types import Array


def _recovery(
    stars: Stars, periods: PeriodModel, detection: Detection, central: bool = False
) -> RecoveryGrid:
    if isinstance(detection, RecoveryGrid):
        return detection
    return RecoveryGrid.from_stars(stars, detection, periods.edges[0], periods.edges[-1], central)


def _inverse(efficiency: Array) -> Array:
    return np.divide(1, efficiency, out=np.zeros_like(efficiency), where=efficiency > 0)


@dataclass(frozen=True, eq=False)
class Completeness:
    """A survey's completeness, with the paper's period-averaged weights.

    Make one with `premarginalized` or `individual`. The two agree on what the survey would
    detect, and differ only in how they weight a detection.

    Examples
    --------
    >>> survey, detection = koilib.load(koilib.Parameters())
    >>> periods = koilib.period_kde(survey)
    >>> completeness = koilib.Completeness.premarginalized(survey.stars, periods, detection)
    >>> print(f"{completeness.eta_disc(1.0):.1f} of the transiting Earths are found")
    0.5 of the transiting Earths are found
    """

    stars: Stars
    periods: PeriodModel
    recovery: RecoveryGrid

    @staticmethod
    def premarginalized(stars: Stars, periods: PeriodModel, detection: Detection) -> Completeness:
        """Weight each planet by the efficiency for its radius, averaged over all periods."""
        return Completeness(stars, periods, _recovery(stars, periods, detection))

    @staticmethod
    def individual(stars: Stars, periods: PeriodModel, detection: Detection) -> Completeness:
        """Weight each planet at its own period and median radius: §5.2's "simple" method.

        `periods` serves only to simulate surveys.
        """
        central = _recovery(stars, periods, detection, central=True)
        return _Individual(stars, periods, _recovery(stars, periods, detection), central)

    @cached_property
    def _transiting(self) -> Array:
        return self.periods.probability * self.stars.transit_probability(self.periods.period)

    @cached_property
    def _eta_disc(self) -> Array:
        each = self.recovery.at_periods(self.periods.period)
        return np.minimum(self._transiting @ each / self._transiting.sum(), 1)

    @cached_property
    def _yield(self) -> Array:
        found = self.recovery(self.periods.period[:, None], RADIUS) * (RADIUS > 0)
        return len(self.stars) * self._transiting[:, None] * found * np.diff(EDGES)

    @property
    def transit_probability(self) -> float:
        """η_tr, the share of planets that transit, over all stars and periods."""
        return float(min(self._transiting.sum(), 1))

    def eta_disc(self, radius: ArrayLike) -> Array:
        """Return η_disc: the share of transiting planets of each radius that are found."""
        log_radius = np.log(np.maximum(radius, 1e-9))
        return np.clip(np.interp(log_radius, np.log(self.recovery.radius), self._eta_disc), 0, 1)

    def discovery(self, kernels: Kernels) -> Array:
        """Return η_disc averaged over each planet's radius distribution (§3.5)."""
        return np.minimum(kernels.average(self.eta_disc), 1)

    def factors(self, planets: Planets) -> tuple[Array, Array]:
        """Return each planet's transit probability and discovery efficiency."""
        return np.full(len(planets), self.transit_probability), self.discovery(planets.kernels)

    def weights(self, planets: Planets) -> Array:
        """Return (1 - FPP) / (η_tr η_disc): how many planets each detection stands for."""
        transit, discovery = self.factors(planets)
        impossible = np.flatnonzero((discovery <= 0) & (planets.fpp < 1))
        if impossible.size:
            i = impossible[0]
            raise InputError(
                f"Planet {planets.name[i]} ({planets.radius[i]:g} R⊕, {planets.period[i]:g} d) "
                "could not have been detected around any of the stars, so its weight is infinite. "
                "Check its radius and the stars' noise, or leave it out with the exclude parameter."
            )
        return (1 - planets.fpp) * _inverse(transit * discovery)

    def with_periods(self, periods: PeriodModel) -> Completeness:
        """Return the same survey's completeness for other periods, within the same range."""
        return replace(self, periods=periods)

    def detectable(self, planets: Planets) -> Planets:
        """Return the planets whose weights are finite."""
        return planets.select(self.factors(planets)[1] > 0)

    def raw_rate(self, planets: Planets) -> Array:
        """Return the planets' wKDE with these weights, before de-biasing."""
        return wkde(planets.kernels, self.weights(planets), len(self.stars))

    def expected_detections(self, rate: Array) -> Array:
        """Return the mean detections in each period cell (rows) and radius cell for a true rate."""
        return self._yield * rate

    def cell_weights(self, width: float) -> Array:
        """Return the weight of a detection in each such cell, given a kernel of σ = `width` r.

        There is a single row if the weight does not depend on period.
        """
        efficiency = self.transit_probability * self.discovery(Kernels.gaussian(RADIUS, width))
        return _inverse(efficiency)[None]


@dataclass(frozen=True, eq=False)
class _Individual(Completeness):
    central: RecoveryGrid

    def factors(self, planets: Planets) -> tuple[Array, Array]:
        transit = self.stars.transit_probability(planets.period)
        return transit, self.central(planets.period, planets.radius)

    def cell_weights(self, width: float) -> Array:
        period = self.periods.period[:, None]
        return _inverse(self.stars.transit_probability(period) * self.central(period, RADIUS))


#: The ways of weighting a detection, by the `weighting` parameter's names for them.
WEIGHTINGS = {
    "premarginalized": Completeness.premarginalized,
    "individual": Completeness.individual,
}
