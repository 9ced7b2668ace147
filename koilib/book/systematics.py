"""The book's final number for M dwarfs, and the reruns that give its systematic errors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from koilib.completeness.detection import detection_curve
from koilib.completeness.recovery import RecoveryGrid
from koilib.completeness.weights import Completeness
from koilib.core.kernels import Kernels
from koilib.core.rate_map import RateMap
from koilib.core.survey import Planets, Stars
from koilib.core.types import Array
from koilib.occurrence.joint import JointEstimator
from koilib.runs.loading import rescaled
from koilib.runs.result import Result

SETTINGS: dict[str, Any] = {"estimator": "joint", "vetting": "dr25"}
RADII = (1.0, 4.0)
_DRAWS = 500
#: Settings of `JointEstimator`'s prior.
PRIORS: dict[str, dict[str, Any]] = {
    "The default": {},
    "Nearer to a power law": {"amplitude": 1.0},
    "Rougher": {"offset": 0.0, "radius_lengths": (0.5,)},
    "Period and radius independent": {"interactions": ((0.01, 1.0),)},
}
CHANGES = {
    "Stellar radii": "All 5% smaller or larger, and the planets with them",
    "Noise": "Every SNR 15% higher or lower",
    "Detection curve": "The paper's, or that of Q1–Q16, in place of DR25's",
    "Vetting": "Half as many planets rejected, or half as many again",
    "False positives": "An FPP of 0.1 for every candidate, the paper's default",
    "Prior": "Nearer to a power law, rougher, or with no interaction",
    "Unseen companions": "A quarter of the stars diluted by a companion half as bright",
    "Eccentric orbits": "Eccentricities of 0.2, on average",
}


def _fainter(grid: RecoveryGrid, snr: float) -> Array:
    """Return a grid's efficiency with every SNR multiplied by a factor. SNR grows as r²."""
    return grid(grid.period[:, None], grid.radius * snr**0.5)


def _fit(result: Result, completeness: Completeness, planets: Planets, **prior: Any) -> RateMap:
    survey, p = result.survey, result.parameters
    estimator = JointEstimator(completeness, survey.min_period, survey.max_period, **prior)
    posterior = estimator.estimate(planets, min(p.n_bootstrap, _DRAWS), p.rng("bootstrap")).map
    assert posterior is not None
    return posterior


def under_priors(result: Result) -> dict[str, RateMap]:
    """Return the posterior of a result's planets under each of the `PRIORS`."""
    inputs = result.completeness, result.survey.planets
    return {name: _fit(result, *inputs, **prior) for name, prior in PRIORS.items()}


def _rate(posterior: RateMap) -> float:
    return float(np.median(posterior.between(radius=RADII)))


def reruns(result: Result, priors: Mapping[str, RateMap], like: Stars) -> dict[str, list[float]]:
    """Return planets per star in `RADII` under each of the `CHANGES`, for a vetted grid's result.

    A grid has no detection curve to change, so it is scaled by what another curve does to the
    efficiency of the stars `like` its own.
    """
    survey, p, vetted = result.survey, result.parameters, result.completeness.recovery
    search = vetted.search or vetted
    passed = np.divide(vetted.efficiency, search.efficiency.clip(min=1e-300))

    def rate(efficiency: Array = vetted.efficiency, planets: Planets = survey.planets) -> float:
        return fitted(survey.stars, planets, replace(vetted, efficiency=efficiency))

    def fitted(stars: Stars, planets: Planets, grid: RecoveryGrid) -> float:
        return _rate(
            _fit(result, replace(result.completeness, stars=stars, recovery=grid), planets)
        )

    def resized(scale: float) -> float:
        other, grid = rescaled(survey, vetted, scale)
        assert isinstance(grid, RecoveryGrid)
        return fitted(other.stars, other.planets, grid)

    def simulated(curve: str) -> Array:
        limits = survey.min_period, survey.max_period
        grid = RecoveryGrid.from_stars(like, detection_curve(curve), *limits)
        return grid(vetted.period[:, None], vetted.radius) + 1e-3

    usual = simulated("dr25")

    def with_curve(name: str) -> Array:
        return np.minimum(vetted.efficiency * simulated(name) / usual, 1)

    # Dilution by 1.5 lowers the SNR by as much, and the apparent radius by its square root.
    diluted = np.argsort(np.argsort(survey.planets.radius, kind="stable")) % 4 == 1
    grown = survey.planets.kernels.quantiles * np.where(diluted, 1.5**0.5, 1)[:, None]
    with_companions = rate(
        0.75 * vetted.efficiency + 0.25 * _fainter(vetted, 1 / 1.5),
        survey.planets.with_kernels(Kernels(grown)),
    )
    # An eccentric orbit transits more often, near periastron, and then more briefly.
    rng = p.rng("eccentricities")
    e, angle = rng.rayleigh(0.16, 10_000).clip(max=0.9), rng.uniform(0, 2 * np.pi, 10_000)
    nearness = (1 + e * np.sin(angle)) / (1 - e**2)
    snr = np.average((nearness * np.sqrt(1 - e**2)) ** -0.5, weights=nearness)
    return {
        "Stellar radii": [resized(0.95), resized(1.05)],
        "Noise": [rate(_fainter(vetted, factor)) for factor in (0.85, 1.15)],
        "Detection curve": [rate(with_curve(name)) for name in ("tenenbaum", "q1q16")],
        "Vetting": [rate(search.efficiency * (1 - k * (1 - passed))) for k in (0.5, 1.5)],
        "False positives": [rate(planets=replace(survey.planets, fpp=np.array(0.1)))],
        "Prior": [_rate(each) for name, each in priors.items() if PRIORS[name]],
        "Unseen companions": [with_companions],
        "Eccentric orbits": [rate(_fainter(vetted, snr)) / float(nearness.mean())],
    }


def turnover(posterior: RateMap) -> float:
    """Return the share of draws with fewer planets of 0.5–0.7 R⊕ than of 0.9–1.1."""
    smallest, larger = (posterior.between(radius=(r, r + 0.2)) for r in (0.5, 0.9))
    return float(np.mean(smallest < larger))
