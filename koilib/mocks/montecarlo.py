"""The paper's Monte Carlo, done literally: the readable reference for the fast paths."""

import numpy as np

from koilib.completeness.detection import DetectionCurve
from koilib.completeness.periods import PeriodModel
from koilib.core.constants import EARTH_SUN_RATIO
from koilib.core.density import EDGES
from koilib.core.geometry import mean_depth, scaled_distance, transit_duration, transit_snr
from koilib.core.survey import Stars
from koilib.core.types import Array


def _observe(
    stars: Stars, host: Array | int, period: Array, radius: Array | float, rng: np.random.Generator
) -> tuple[Array, Array]:
    distance = scaled_distance(period, stars.radius[host], stars.mass[host])
    # cos i is uniform for isotropic orbits.
    return observed_snr(stars, host, period, radius, distance * rng.random(len(period)))


def observed_snr(
    stars: Stars, host: Array | int, period: Array, radius: Array | float, impact: Array
) -> tuple[Array, Array]:
    """Return which planets transit, given their impact parameters, and those planets' SNRs."""
    seen = np.flatnonzero(impact < 1)
    host, radius = (np.broadcast_to(array, period.shape)[seen] for array in (host, radius))
    k = EARTH_SUN_RATIO * radius / stars.radius[host]
    depth = mean_depth(k, impact[seen], stars.u1[host], stars.u2[host])
    distance = scaled_distance(period[seen], stars.radius[host], stars.mass[host])
    duration = transit_duration(period[seen], distance, k, impact[seen])
    snr = transit_snr(depth, duration, period[seen], stars.cdpp[host], stars.days_observed[host])
    return seen, snr


def simulate_snrs(
    stars: Stars, periods: PeriodModel, rng: np.random.Generator, n_orbits: int = 50_000
) -> tuple[Array, float]:
    """Put `n_orbits` Earth-sized planets around each of the `stars` (§3.2).

    `rng` draws their tilts, and their periods from the model `periods`.

    Returns
    -------
    snr : ndarray
        The SNR of each planet that transits. The mean of ``curve(snr * r**2)`` is η_disc(r).
    transit_probability : float
        The share of all planets that transit.
    """
    by_star = [
        _observe(stars, i, periods.draw(n_orbits, rng), 1.0, rng)[1] for i in range(len(stars))
    ]
    snr = np.concatenate(by_star)
    return snr, len(snr) / (n_orbits * len(stars))


def simulate_detections(
    stars: Stars, periods: PeriodModel, curve: DetectionCurve, rate: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Simulate one survey planet by planet (§2.2.2); return the days and Earth radii found.

    `rng` gives the `stars` planets with these `periods` and this `rate`, in planets per star per
    Earth radius on the radius grid, and finds each that transits with the chance that `curve` gives
    its SNR.
    """
    smaller = np.r_[0, np.cumsum(rate * np.diff(EDGES))]
    n = rng.poisson(smaller[-1] * len(stars))
    radius = np.interp(rng.uniform(0, smaller[-1], n), smaller, EDGES)
    period = periods.draw(n, rng)
    seen, snr = _observe(stars, rng.integers(len(stars), size=n), period, radius, rng)
    found = seen[rng.random(len(seen)) < curve(snr)]
    return period[found], radius[found]
