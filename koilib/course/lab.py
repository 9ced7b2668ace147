"""The checks of the lab's functions. Students: the answers are in here, so read it afterwards."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from koilib.completeness.detection import detection_curve
from koilib.core.constants import EARTH_SUN_RATIO, YEAR
from koilib.core.geometry import scaled_distance, transit_snr
from koilib.core.survey import Stars
from koilib.core.types import Array
from koilib.course.checks import Case, Check, check_replicates

#: The chance that the search reports a signal of each SNR: the paper's curve.
detected = detection_curve()
_AU = float(scaled_distance(YEAR, 1, 1))  # solar radii
_STARS = Stars(
    id=np.arange(4),
    radius=np.array([0.2, 0.45, 0.6, 0.55]),
    mass=np.array([0.15, 0.5, 0.62, 0.5]),
    cdpp=np.array([400.0, 90, 150, 600]),
    days_observed=np.array([300.0, 1000, 700, 900]),
)
_MANY = _STARS.select(np.arange(500) % 4)


def _cases(names: str, *rows: tuple) -> list[Case]:
    def value(given: Any) -> Any:
        return np.array(given) if isinstance(given, list) else given

    return [dict(zip(names.split(), map(value, row), strict=True)) for row in rows]


def _times(factor: float, function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: factor * function(*arguments)


def _transits(period: Any, radius: Any, mass: Any) -> Array:
    return 1 / scaled_distance(period, radius, mass)


check_transit_probability = Check(
    _cases(
        "period star_radius star_mass",
        (365.25, 1.0, 1.0),
        (10.0, 0.5, 0.4),
        ([3.0, 30.0, 90.0], [0.2, 0.6, 1.5], [0.15, 0.6, 1.2]),
    ),
    _transits,
    {
        "That is twice too large: use the star's radius, not its diameter.": _times(2, _transits),
        "That is half the answer: star_radius is a radius already.": _times(0.5, _transits),
        "The star's radius is in solar radii and your orbit in au. Convert one.": _times(
            _AU, _transits
        ),
        "Kepler's law in this form wants the period in years, not days.": _times(
            YEAR ** (-2 / 3), _transits
        ),
        "That is upside down: a wider orbit is less likely to transit.": scaled_distance,
        "The star's mass is missing: it sets the orbit's size.": lambda p, r, m: _transits(p, r, 1),
        "Kepler's law gives a³, so take a cube root, not a square root.": lambda p, r, m: (
            r / (_AU * np.sqrt(m) * p / YEAR)
        ),
    },
    "Find a in au from Kepler's third law, turn it into solar radii, and divide R* by it.",
)


def _snr(r: Any, period: Any, star: Any, mass: Any, noise: Any, days: Any) -> Array:
    hours = 24 * period / 4 * _transits(period, star, mass)
    return transit_snr((EARTH_SUN_RATIO * r / star) ** 2, hours, period, noise, days)


def _one_point(r: Any, period: Any, star: Any, mass: Any, noise: Any, days: Any) -> Array:
    return 1e6 * (EARTH_SUN_RATIO * r / star) ** 2 / noise


check_snr = Check(
    _cases(
        "radius period star_radius star_mass noise days",
        (1.0, 10.0, 0.5, 0.5, 200.0, 1000.0),
        (2.5, 80.0, 1.0, 0.9, 60.0, 400.0),
        (0.7, [2.0, 40.0], [0.2, 0.6], [0.15, 0.6], [500.0, 100.0], [90.0, 900.0]),
    ),
    _snr,
    {
        "A square root is missing: noise averages down as the root of the time in transit.": (
            lambda *a: _snr(*a) ** 2 / _one_point(*a)
        ),
        "The depth is a ratio of areas, so square the ratio of radii.": lambda *a: (
            _snr(*a) * a[2] / (EARTH_SUN_RATIO * a[0])
        ),
        "That is four times too large: did you take the planet's diameter for its radius?": _times(
            4, _snr
        ),
        "The planet is in Earth radii and the star in solar radii. Convert one.": _times(
            EARTH_SUN_RATIO**-2, _snr
        ),
        "The noise is in parts per million, and the depth is a fraction.": _times(1e-6, _snr),
        "Your duration is in days, and the formula wants hours.": _times(24**-0.5, _snr),
        "The noise is for three hours, so divide the duration by three.": _times(3**0.5, _snr),
        "That is one transit's SNR. The survey sees days / period of them.": lambda *a: (
            _snr(*a) * np.sqrt(a[1] / a[5])
        ),
    },
    "Print the depth, the duration and the number of transits for the first inputs: they should "
    "be about 0.00034, 1.9 hours and 100.",
    tolerance=0.03,
)


def _pairs(radius: float, periods: Array, stars: Stars) -> tuple[Array, Array]:
    """Return the transit probability and SNR at each period (rows) around each star."""
    orbit = periods[:, None], stars.radius, stars.mass
    return _transits(*orbit), _snr(radius, *orbit, stars.cdpp, stars.days_observed)


def _over_pairs(combine: Callable[[Array, Array], Any]) -> Callable[..., Any]:
    return lambda *arguments: combine(*_pairs(*arguments))


check_chance_found = Check(
    _cases(
        "radius periods stars",
        (1.0, [2.0, 15.0, 120.0], _STARS),
        (0.6, [1.0, 3.0, 9.0, 27.0], _STARS),
        (3.0, [5.0, 50.0], _MANY),
    ),
    _over_pairs(lambda transits, snr: np.mean(transits * detected(snr))),
    {
        "A planet must transit before it can be found: multiply by that chance.": _over_pairs(
            lambda transits, snr: np.mean(detected(snr))
        ),
        "Not every transit is noticed: multiply by detected(snr).": _over_pairs(
            lambda transits, snr: np.mean(transits)
        ),
        "Multiply first and average after: the orbits likeliest to transit are also the easiest "
        "to detect.": _over_pairs(lambda transits, snr: transits.mean() * detected(snr).mean()),
        "That is a sum. A chance is the mean over stars and periods.": _over_pairs(
            lambda transits, snr: np.sum(transits * detected(snr))
        ),
        "The search has no sharp threshold: use detected(snr).": _over_pairs(
            lambda transits, snr: np.mean(transits * (snr > 7.1))
        ),
        "Apply detected to every SNR, and not to their mean.": _over_pairs(
            lambda transits, snr: transits.mean() * detected(snr.mean())
        ),
    },
    "Pair every period with every star (periods[:, None] does it), and take one mean at the end.",
    tolerance=0.04,
)

_COARSE, _FOUND = [0.5, 1.0, 2.0, 4.0], [0.001, 0.012, 0.024, 0.025]

check_weights = Check(
    _cases(
        "radius fpp grid found",
        ([1.0, 2.0], [0.0, 0.5], _COARSE, _FOUND),
        ([0.6, 1.4, 3.0], [0.1, 0.02, 1.0], _COARSE, _FOUND),
        ([0.75], [0.0], _COARSE, _FOUND),
    ),
    lambda r, fpp, *curve: (1 - fpp) / np.interp(r, *curve),
    {
        "Some candidates are not planets: multiply by 1 - fpp.": lambda r, fpp, *curve: (
            1 / np.interp(r, *curve)
        ),
        "fpp is the chance of not being a planet, so use 1 - fpp.": lambda r, fpp, *curve: (
            fpp / np.interp(r, *curve)
        ),
        "Divide by the completeness: a planet that is hard to find stands for more.": (
            lambda r, fpp, *curve: (1 - fpp) * np.interp(r, *curve)
        ),
    },
    "np.interp(radius, grid, found) gives each candidate's completeness.",
)

check_planets_per_star = Check(
    _cases(
        "weight hosts stars",
        ([40.0, 90.0, 300.0], ["A", "A", "B"], _MANY),
        ([2.0, 3.0, 1.5, 4.0, 2.5], ["A", "B", "B", "C", "C"], _STARS),
    ),
    lambda weight, hosts, stars: weight.sum() / len(stars),
    {
        "You left out the stars without planets. They were searched too, and the weights stand "
        "for the unseen planets of all of them.": lambda w, hosts, _: w.sum() / len(set(hosts)),
        "That is the mean weight. Divide by all the stars searched, with or without planets.": (
            lambda weight, *_: weight.mean()
        ),
        "That counts detections. Add up their weights.": lambda w, _, stars: len(w) / len(stars),
        "That is the number of planets in all. Divide by the stars.": lambda w, *_: w.sum(),
    },
    "The weights add up to the planets of the whole sample, seen or not.",
)


def _kernels(grid: Array, radius: Array, error: Array) -> Array:
    score = (grid - radius[:, None]) / error[:, None]
    return np.exp(-(score**2) / 2) / (error[:, None] * np.sqrt(2 * np.pi))


def _wkde(grid: Array, radius: Array, error: Array, weight: Array, stars: Any) -> Array:
    return weight @ _kernels(grid, radius, error) / len(stars)


check_wkde = Check(
    _cases(
        "grid radius error weight stars",
        ([0.8, 1.0, 1.3], [1.0], [0.2], [100.0], _MANY),
        (np.linspace(0.5, 3, 6), [0.9, 1.5, 2.4], [0.1, 0.3, 0.5], [200.0, 60, 40], _MANY),
        ([1.0, 2.0], [1.1, 1.8], [0.25, 0.4], [3.0, 1.0], _STARS),
    ),
    _wkde,
    {
        "You left out the stars without planets: divide by len(stars), not by the number of "
        "candidates.": lambda g, r, e, w, _: _wkde(g, r, e, w, r),
        "That curve has an area of 1. Divide by the stars, not by the sum of the weights.": (
            lambda g, r, e, w, _: w @ _kernels(g, r, e) / w.sum()
        ),
        "Divide by the number of stars.": lambda g, r, e, w, _: w @ _kernels(g, r, e),
        "Multiply each kernel by its weight.": lambda g, r, e, w, s: _wkde(g, r, e, w**0, s),
        "Each kernel needs an area of 1: divide it by error × √(2π).": lambda g, r, e, w, s: _wkde(
            g, r, e, w * e * np.sqrt(2 * np.pi), s
        ),
        "A square root is missing: the kernel is divided by √(2π).": _times(
            (2 * np.pi) ** -0.5, _wkde
        ),
        "The Gaussian's exponent is missing its factor of ½.": lambda g, r, e, w, s: _wkde(
            g, r, e / np.sqrt(2), w / np.sqrt(2), s
        ),
    },
    "Make one Gaussian for each candidate, multiply each by its weight, and sum over candidates.",
)


def _mean_curve(grid: Array, rate: Array, found: Array, power: int = 0, **_: Any) -> Array:
    scale = np.power(found, power, out=np.zeros_like(found), where=found > 0)
    return (rate * scale * (grid[1] - grid[0])) @ _kernels(grid, grid, 0.15 * grid)


def _moments(grid: Array, rate: Array, found: Array, stars: Stars, **_: Any) -> tuple[Array, float]:
    sums = _kernels(grid, grid, 0.15 * grid).sum(axis=1)
    seen = found > 0
    variance = np.sum((rate * sums**2)[seen] / found[seen]) * (grid[1] - grid[0]) / len(stars)
    return _mean_curve(grid, rate, found), float(np.sqrt(variance))


def check_bootstrap(function: Callable[..., Any]) -> None:
    """Test the bootstrap against the exact mean and variance of a Poisson process."""
    # Both grids have the lab's step. The spikes show the kernels' width, which a hump hides.
    short, long = np.arange(1, 61) * 0.05, np.arange(1, 101) * 0.05
    smooth, spikes = 3 * np.exp(-3 * (short - 1.5) ** 2), 30.0 * np.isin(np.arange(100), (19, 59))
    seen = short > 0.17  # as in the lab, the smallest planets are never found
    cases = _cases(
        "grid rate found stars n rng",
        (short, smooth * seen, 0.02 * short * seen, _MANY, 400, np.random.default_rng(1)),
        (long, spikes, np.full(len(long), 0.03), _MANY, 300, np.random.default_rng(2)),
    )
    mistakes: dict[str, Callable[..., Array]] = {
        "The rate is per Earth radius: multiply it by the grid's step.": lambda **case: (
            _mean_curve(**case) / np.diff(case["grid"])[0]
        ),
        "A survey finds only some planets: multiply the expected number by found.": partial(
            _mean_curve, power=-1
        ),
        "Weight the mock detections, as you did the real ones.": partial(_mean_curve, power=1),
    }
    check_replicates(function, cases, _moments, mistakes)
