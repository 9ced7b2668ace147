"""The SNRs that a planet would have around every star of a survey, by quadrature (§3.2)."""

from dataclasses import dataclass

import numpy as np

from koilib.completeness.periods import PeriodModel
from koilib.core.constants import EARTH_SUN_RATIO, SNR_THRESHOLD
from koilib.core.errors import InputError
from koilib.core.geometry import mean_depth, scaled_distance, transit_duration, transit_snr
from koilib.core.rounding import ranks
from koilib.core.survey import Stars
from koilib.core.types import Array

#: Bin width in ln SNR.
STEP = 0.01
#: ln SNR of an Earth-sized planet is binned within ± this.
_LIMIT = 12
_BINS = round(2 * _LIMIT / STEP)
_CHORDS = 16_000
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class SnrDistribution:
    """How SNR is distributed over the transits of a planet of one Earth radius."""

    #: Bin centres, evenly spaced in ln SNR. For a radius r, multiply them by r².
    snr: Array
    #: Each bin's share, summing to 1 along the last axis.
    probability: Array


def snr_by_period(stars: Stars, period: Array, central: bool = False) -> SnrDistribution:
    """Return one SNR distribution per period, over all stars and impact parameters.

    Each star counts in proportion to its transit probability. Impact parameters lie on a regular
    lattice that is shifted from star to star, so that a few per star fill the range evenly.

    Parameters
    ----------
    stars : Stars
    period : ndarray
        Days.
    central : bool
        Use the "simple" recipe of §5.2: b = 0, a depth of (Rp/R*)², and all stars counted alike.
    """
    if not np.all(np.isfinite(stars.cdpp * stars.days_observed)):
        raise InputError(
            "A detection curve needs every star's cdpp and days_observed. "
            "Give those, or use a completeness grid."
        )
    # Sorted, the lattice is smoother and does not depend on the order of the table's rows.
    keys = (stars.mass, stars.days_observed, stars.radius, stars.cdpp)
    stars = stars.select(np.lexsort([ranks(key) for key in keys]))
    k = EARTH_SUN_RATIO / stars.radius
    if central:
        impact, depth = np.zeros((1, 1)), k[None] ** 2
    else:
        n = -(-_CHORDS // len(stars))
        impact = (np.arange(n)[:, None] + (0.5 + _GOLDEN * np.arange(len(stars))) % 1) / n
        depth = mean_depth(k, impact, stars.u1, stars.u2)

    one_day = scaled_distance(1, stars.radius, stars.mass)
    counts = np.empty((len(period), _BINS))
    for row, days in enumerate(period):
        distance = one_day * days ** (2 / 3)
        duration = transit_duration(days, distance, k, impact)
        snr = transit_snr(depth, duration, days, stars.cdpp, stars.days_observed)
        position = (np.log(np.maximum(snr, 1e-300)) + _LIMIT) / STEP
        share = np.ones(len(stars)) if central else np.minimum(1 / distance, 1)
        bins = np.clip(position, 0, _BINS - 1).astype(int)
        counts[row] = np.bincount(bins.ravel(), np.tile(share, len(bins)), _BINS)

    used = np.flatnonzero(counts.any(axis=0))
    kept = np.arange(used[0], used[-1] + 1)
    probability = counts[:, kept] / counts.sum(axis=1, keepdims=True)
    return SnrDistribution(np.exp((kept + 0.5) * STEP - _LIMIT), probability)


def threshold_period(stars: Stars, star_radius: float = 0.5) -> float:
    """Return the period at which an Earth-sized planet's central transits reach SNR 7.1 (§2.1).

    It is in days. The star has the radius `star_radius` and a mass to match, in solar units, and
    the median noise and time of the `stars`.
    """
    period, k = np.geomspace(1e5, 0.05, 600), EARTH_SUN_RATIO / star_radius
    duration = transit_duration(period, scaled_distance(period, star_radius, star_radius), k, 0)
    snr = transit_snr(k**2, duration, period, np.median(stars.cdpp), np.median(stars.days_observed))
    return float(np.interp(SNR_THRESHOLD, snr, period))


def snr_distribution(stars: Stars, periods: PeriodModel) -> SnrDistribution:
    """Return φ_SNR: the SNR distribution over all stars, periods and transiting orbits."""
    at_periods = snr_by_period(stars, periods.period)
    transiting = periods.probability * stars.transit_probability(periods.period)
    return SnrDistribution(at_periods.snr, transiting @ at_periods.probability / transiting.sum())
