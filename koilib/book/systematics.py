"""The book's final number for M dwarfs, and the reruns that give its systematic errors."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from koilib.completeness.detection import detection_curve
from koilib.completeness.periods import log_flat_periods
from koilib.completeness.recovery import RecoveryGrid
from koilib.completeness.weights import Completeness
from koilib.core.constants import EARTH_SUN_RATIO, UNCALCULATED_FPP
from koilib.core.kernels import Kernels
from koilib.core.rate_map import EVERYTHING, Range, RateMap
from koilib.core.survey import Planets, Stars, Survey
from koilib.core.types import Array
from koilib.datasets import bundled, dr25, dr25_planets, dr25_stars
from koilib.datasets.record import star_choices
from koilib.occurrence.joint import JointEstimator
from koilib.runs.loading.surveys import dr25_grid, rescaled
from koilib.runs.running.result import Result

SETTINGS: dict[str, Any] = {"estimator": "joint", "vetting": "dr25"}
RADII = (1.0, 4.0)
#: Few planets are found beyond this period, in days, so the rate inside it is quoted too.
INNER = 50.0
_DRAWS = 500
_UNCHANGED = "The default"
#: A star was long watched if it has this many quarters.
_LONG_WATCHED = 12
#: Settings of `JointEstimator`'s prior.
PRIORS: dict[str, dict[str, Any]] = {
    _UNCHANGED: {},
    "Nearer to a power law": {"amplitude": 1.0},
    "Rougher": {"offset": 0.0, "radius_lengths": (0.5,)},
    "Period and radius independent": {"interactions": ((0.01, 1.0),)},
}
#: The first three need the `dr25` data set.
CHANGES = {
    "Choice of stars": "Other cuts that are blind to planets: their spread, less counting noise",
    "Cuts that depend on planets": "The candidates of long-watched stars that the cleaning drops "
    "put back, with no stars",
    "Stellar masses": "All 10% lower or higher",
    "Stellar radii": "All 5% smaller or larger, and the planets with them",
    "Noise": "Every SNR 15% higher or lower",
    "Detection curve": "DR25's or the paper's curve in SNR, in place of NASA's model; on EPOS's "
    "grid, the paper's or that of Q1–Q16 in place of DR25's",
    "Vetting": "Half as many planets rejected, or half as many again",
    "False positives": "None; or an FPP of at least 0.1, the paper's default",
    "Prior": "Nearer to a power law, rougher, or with no interaction",
    "Unseen companions": "A quarter of the stars diluted by a companion half as bright",
    "Eccentric orbits": "Eccentricities of 0.2, on average",
}
#: A survey and its completeness, with one thing changed.
Variant = tuple[Survey, RecoveryGrid]


def _fit(result: Result, variant: Variant, **prior: Any) -> RateMap:
    (survey, grid), p = variant, result.parameters
    completeness = Completeness(survey.stars, result.completeness.periods, grid)
    estimator = JointEstimator(completeness, survey.min_period, survey.max_period, **prior)
    posterior = estimator.estimate(survey.planets, min(p.n_bootstrap, _DRAWS), p.rng("bootstrap"))
    assert posterior.map is not None
    return posterior.map


def under_priors(result: Result) -> dict[str, RateMap]:
    """Return the posterior of a result's planets under each of the `PRIORS`."""
    variant = result.survey, result.completeness.recovery
    return {name: _fit(result, variant, **prior) for name, prior in PRIORS.items()}


def _lost_hosts(survey: Survey) -> Planets:
    """Return a survey's planets, and those of like stars, long watched, that Bryson cut."""
    table = dr25.candidates()
    cleaned = np.r_[dr25_stars.table("M").index, dr25_stars.table("K").index]
    host_radius = table.gaia_radius * EARTH_SUN_RATIO / table.ratio
    table = table[
        (table.gaia_evolved == 0)
        & (host_radius < np.quantile(survey.stars.radius, 0.98))
        & (table.quarters.str.count("1") >= _LONG_WATCHED)
        & table.period.between(survey.min_period, survey.max_period)
        & (table.gaia_radius > 0)
        & ~table.kepid.isin(cleaned)
    ]
    archive = dr25_planets.table().loc[table.index]
    lost = Planets(
        table.index.to_numpy(str),
        table.period.to_numpy(),
        table.gaia_radius.to_numpy(),
        table.gaia_radius_plus.to_numpy(),
        table.gaia_radius_minus.to_numpy(),
        fpp=archive.fpp_prob.fillna(UNCALCULATED_FPP).to_numpy(),
        host=table.kepid.to_numpy(str),
        reliability=archive.reliability.to_numpy(),
    )
    names = [field.name for field in fields(Planets) if field.name != "kernels"]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(survey.planets, name), getattr(lost, name)]) for name in names
    }
    return Planets(**joined)


def _other_stars(result: Result) -> dict[str, list[Variant]]:
    """Return the changes that need each star of a `dr25` sample."""
    survey, vetted = result.survey, result.completeness.recovery

    def weighing(scale: float) -> Variant:
        other = replace(survey, stars=replace(survey.stars, mass=scale * survey.stars.mass))
        grid = dr25_grid(other)
        assert grid.passed is not None
        return other, grid.vetted(grid.passed)

    return {
        "Cuts that depend on planets": [(survey.with_planets(_lost_hosts(survey)), vetted)],
        "Stellar masses": [weighing(0.9), weighing(1.1)],
    }


def variants(result: Result, like: Stars | None = None) -> dict[str, list[Variant]]:
    """Return a result's survey and vetted grid under each of the `CHANGES` but that of the prior.

    EPOS's grid has no stars with noise, so it is scaled by what another detection curve does to
    stars `like` its own: by default, the bundled ones.
    """
    survey, vetted = result.survey, result.completeness.recovery
    search, planets, per_star = (
        vetted.search or vetted,
        survey.planets,
        result.parameters.is_per_star,
    )
    passed = np.divide(vetted.efficiency, search.efficiency.clip(min=1e-300))

    def changed(efficiency: Array = vetted.efficiency, **parts: Any) -> Variant:
        return replace(survey, **parts), replace(vetted, efficiency=efficiency)

    def fainter(snr: float) -> Array:  # SNR grows as r²
        return vetted(vetted.period[:, None], vetted.radius * snr**0.5)

    def resized(scale: float) -> Variant:
        other, grid = rescaled(survey, vetted, scale)
        assert isinstance(grid, RecoveryGrid)
        return other, grid

    def with_fpp(least: float, most: float) -> Variant:
        plain = planets.without_reliability()
        return changed(planets=replace(plain, fpp=plain.fpp.clip(least, most)))

    def by_curve(name: str) -> Array:
        stars = survey.stars if per_star else like or bundled.stars(17)
        limits = survey.min_period, survey.max_period
        grid = RecoveryGrid.from_stars(stars, detection_curve(name), *limits)
        return grid(vetted.period[:, None], vetted.radius)

    if per_star:
        curves = [by_curve(name) * passed for name in ("dr25", "tenenbaum")]
    else:
        usual, *others = (by_curve(name) + 1e-3 for name in ("dr25", "tenenbaum", "q1q16"))
        curves = [np.minimum(vetted.efficiency * other / usual, 1) for other in others]

    # Dilution by 1.5 lowers the SNR by as much, and the apparent radius by its square root.
    diluted = np.argsort(np.argsort(planets.radius, kind="stable")) % 4 == 1
    grown = Kernels(planets.kernels.quantiles * np.where(diluted, 1.5**0.5, 1)[:, None])
    dimmed = 0.75 * vetted.efficiency + 0.25 * fainter(1 / 1.5)
    # An eccentric orbit transits more often, near periastron, and then more briefly. The first is
    # as if its star were lighter.
    rng = result.parameters.rng("eccentricities")
    e, angle = rng.rayleigh(0.16, 10_000).clip(max=0.9), rng.uniform(0, 2 * np.pi, 10_000)
    nearness = (1 + e * np.sin(angle)) / (1 - e**2)
    snr = np.average((nearness * np.sqrt(1 - e**2)) ** -0.5, weights=nearness)
    lighter = replace(survey.stars, mass=survey.stars.mass / nearness.mean() ** 3)
    fpp_limits = [(0.0, 0.0), (0.1, 1.0)] if planets.fpp.any() else [(0.1, 1.0)]
    return (_other_stars(result) if result.parameters.is_final_sample else {}) | {
        "Stellar radii": [resized(0.95), resized(1.05)],
        "Noise": [changed(fainter(factor)) for factor in (0.85, 1.15)],
        "Detection curve": list(map(changed, curves)),
        "Vetting": [changed(search.efficiency * (1 - k * (1 - passed))) for k in (0.5, 1.5)],
        "False positives": [with_fpp(*limits) for limits in fpp_limits],
        "Unseen companions": [changed(dimmed, planets=planets.with_kernels(grown))],
        "Eccentric orbits": [changed(fainter(snr), stars=lighter)],
    }


def refits(
    result: Result, priors: Mapping[str, RateMap], like: Stars | None = None
) -> dict[str, list[RateMap]]:
    """Return the posterior with nothing changed, then those under each of the `CHANGES`."""
    fits = {}
    for name, changed in variants(result, like).items():
        fits[name] = [_fit(result, variant) for variant in changed]
    fits["Prior"] = [fit for name, fit in priors.items() if PRIORS[name]]
    fits[_UNCHANGED] = [priors[_UNCHANGED]]
    return {name: fits[name] for name in (_UNCHANGED, *CHANGES) if name in fits}


def choice_error(choices: pd.DataFrame) -> float:
    """Return the fractional error from the choice of stars, given the table of `star_choices`.

    Samples that hold different stars differ by counting noise, which the statistical error has
    already. So that is taken from the mean squared difference between `M_phot` and the others.
    """
    blind = choices[choices.by != "temperature"]
    ours = blind[(blind.stars == blind.shared) & (blind.shared == blind.shared.max())].iloc[0]
    others = blind.drop(ours.name)
    error, our_error = np.log(others.high / others.low) / 2, np.log(ours.high / ours.low) / 2
    overlap = others.shared / np.sqrt(others.stars * ours.stars)
    noise = error**2 + our_error**2 - 2 * overlap * error * our_error
    return float(np.sqrt(max(np.mean(np.log(others.rate / ours.rate) ** 2 - noise), 0)))


def rates(
    result: Result,
    fits: Mapping[str, Sequence[RateMap]],
    period: Range = EVERYTHING,
    choices: pd.DataFrame | None = None,
) -> dict[str, list[float]]:
    """Return planets per star in `RADII` and a range of days, for each change in `refits`.

    The refits are shorter than the result's own, and share their random numbers. So each is taken
    relative to the unchanged one, which has much of the same sampling noise. The choice of stars
    is judged by a table of `choices`: by default, the recorded one.
    """
    medians = {}
    for name, maps in fits.items():
        medians[name] = np.array([np.median(fit.between(period, RADII)) for fit in maps], float)
    rate = result.box(period, RADII).rate
    scale = rate / medians.pop(_UNCHANGED)
    found = {name: (scale * changed).tolist() for name, changed in medians.items()}
    if not result.parameters.is_final_sample:
        return found
    error = choice_error(star_choices() if choices is None else choices)
    return {"Choice of stars": [rate * np.exp(-error), rate * np.exp(error)]} | found


def reruns(
    result: Result, priors: Mapping[str, RateMap], like: Stars | None = None
) -> dict[str, list[float]]:
    """Return planets per star in `RADII` under each of the `CHANGES`: the `rates` of `refits`."""
    return rates(result, refits(result, priors, like))


def in_quadrature(rate: float, others: Mapping[str, Sequence[float]]) -> tuple[float, float]:
    """Return how far the changes could lower and raise a rate: their extremes, in quadrature."""
    down = np.linalg.norm([rate - min(rate, *changed) for changed in others.values()])
    up = np.linalg.norm([max(rate, *changed) - rate for changed in others.values()])
    return float(down), float(up)


def by_counting(survey: Survey, grid: RecoveryGrid, radius: Range = RADII) -> tuple[float, float]:
    """Return planets per star between two radii with no model of the rate, and its Poisson error.

    Each candidate stands for the inverse of its chance of transiting and being found.
    """
    planets, stars = survey.planets, survey.stars
    inside = planets.kernels.mass(np.array(radius))[:, 0]
    completeness = Completeness.individual(
        stars, log_flat_periods(survey.min_period, survey.max_period), grid
    )
    # One that lies outside the range counts by its kernel's tail, and is weighted at the edge.
    at_edge = replace(planets, radius=planets.radius.clip(*radius))
    weights = inside * completeness.weights(at_edge) / len(stars)
    return float(weights.sum()), float(np.linalg.norm(weights))


def turnover(posterior: RateMap) -> float:
    """Return the share of draws with fewer planets of 0.5–0.7 R⊕ than of 0.9–1.1."""
    smallest, larger = (posterior.between(radius=(r, r + 0.2)) for r in (0.5, 0.9))
    return float(np.mean(smallest < larger))
