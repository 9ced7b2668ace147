"""Planets per star in a range of period and radius, from any estimator."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from koilib.completeness.weights import Completeness
from koilib.core.density import integrate
from koilib.core.errors import InputError
from koilib.core.radius_function import RadiusFunction
from koilib.core.rate_map import EVERYTHING, Range
from koilib.core.rounding import snap
from koilib.core.statistics import interval_about
from koilib.core.survey import Planets, Survey
from koilib.core.types import Array
from koilib.occurrence.bootstrap import too_narrow
from koilib.occurrence.posterior import SMALLEST

#: The Poisson means under which no detection at all has a chance of 16% and of 5%.
_NONE_SEEN = -np.log([0.16, 0.05])
#: Where fewer of the transiting planets than this are found, the survey is blind.
_BLIND = 0.01
_DRAWS = 1000


@dataclass(frozen=True, repr=False)
class Box:
    """Planets per star in a range of period, in days, and of radius, in Earth radii."""

    period: Range
    radius: Range
    rate: float
    #: The 16th and 84th percentile.
    interval: Range
    #: The candidates whose period and median radius are inside, but for known false positives.
    n_planets: int
    #: For an empty box, the rate's 95% upper limit, which is then the number to quote.
    upper_limit: float | None = None
    #: True if the survey could not see most of the box, so that its rate is an assumption.
    unseen: bool = False
    #: What to know before quoting it.
    note: str = ""

    @property
    def label(self) -> str:
        """The two ranges in words."""
        return "{:g}-{:g} days, {:g}-{:g} Earth radii".format(*self.period, *self.radius)

    def __repr__(self) -> str:
        limit = "" if self.upper_limit is None else f", under {self.upper_limit:.2g} (95%)"
        interval = "68% interval {:.3g} to {:.3g}".format(*self.interval)
        return f"{self.label}: {self.rate:.3g} per star ({interval}){limit}. {self.note}".strip()

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as JSON holds them."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}


def check_box(
    period: Range, radius: Range, survey: Survey, max_radius: float
) -> tuple[Range, Range]:
    """Return a box's two ranges as floats, with an open end closed at the run's limit."""
    checked = []
    for name, given, least, most, unit in (
        ("period", period, survey.min_period, survey.max_period, "days"),
        ("radius", radius, 0.0, max_radius, "Earth radii"),
    ):
        try:
            low, high = (least, most) if given is EVERYTHING else map(float, given)
        except (TypeError, ValueError):
            raise InputError(f"A box's {name} is {given}; it must be two numbers.") from None
        low, high = snap([low, most if high == np.inf else high], least, most).tolist()
        if not 0 <= low < high:
            raise InputError(
                f"A box's {name} runs from {low:g} to {high:g}; it must rise, from 0 or more."
            )
        if low < least or high > most:
            raise InputError(
                f"A box's {name} runs from {low:g} to {high:g} {unit}, but this run covers "
                f"{least:g} to {most:g}. Narrow the box, or change "
                f"{'min' if low < least else 'max'}_{name} if the survey searched that far."
            )
        checked.append((low, high))
    return checked[0], checked[1]


def _weighted_draws(
    function: RadiusFunction,
    completeness: Completeness,
    planets: Planets,
    period: Range,
    radius: Range,
    min_radius: float,
    rng: np.random.Generator,
) -> tuple[float, Array]:
    """Return a box's rate, and draws of it, from an estimator that does not fit the periods."""
    inside, stars = _between(planets.period, period), completeness.stars
    mass = planets.kernels.mass(np.array(radius))[:, 0]
    counted = mass * completeness.weights(planets) / len(stars)
    luck = rng.standard_exponential((_DRAWS, len(planets)), np.float32)
    if not completeness.separable:
        return float(counted[inside].sum()), luck[:, inside] @ counted[inside]

    rate, draws = function.between(*radius), integrate(function.draws, *radius)
    if function.map and radius[0] < min_radius:  # the curve stops there, but not the posterior
        draws = function.map.between(radius=radius)
        rate = float(np.median(draws))
    if function.map is None and too_narrow(draws, counted):
        draws = luck @ counted
    draws = np.maximum(rate + draws - np.median(draws), 0)
    share = float(np.diff(completeness.periods.cdf(period))[0])
    votes = (1 - planets.fpp) / stars.transit_probability(planets.period)
    if votes[inside].any():  # the share rests on these planets, and has their counting error
        wobble = (luck[:, inside] @ votes[inside]) / (luck @ votes)
        draws = draws * np.resize(rng.permutation(wobble / np.median(wobble)), len(draws))
    return rate * share, draws * share


def _between(values: Array, limits: Range) -> Array:
    values = snap(values, *limits)
    return (limits[0] <= values) & (values <= limits[1])


def _visibility(completeness: Completeness, period: Range, radius: Range) -> tuple[float, float]:
    """Return the detections from one planet per star in a box, and its share that is blind."""
    radius = max(radius[0], min(SMALLEST, radius[1] / 2)), radius[1]
    grid = np.geomspace(*period, 20)[:, None], np.geomspace(*radius, 20)
    exposure = completeness.exposure(np.array(period), np.array(radius), nodes=20)
    return float(exposure[0, 0]), float(np.mean(completeness.recovery(*grid) < _BLIND))


def box_rate(
    function: RadiusFunction,
    completeness: Completeness,
    planets: Planets,
    period: Range,
    radius: Range,
    min_radius: float,
    rng: np.random.Generator,
) -> Box:
    """Return the rate in a box, from an estimate whose curve begins at `min_radius`.

    The joint estimator's is the sum over its map. With individual weights it is their sum, which
    is not de-biased. Otherwise it is the radius function's area times the period model's share.
    """
    joint = function.map if function.map and len(function.map.period) > 1 else None
    if joint:
        draws = joint.between(period, radius)
        rate = float(np.median(draws))
    else:
        inputs = function, completeness, planets, period, radius, min_radius, rng
        rate, draws = _weighted_draws(*inputs)
    interval = interval_about(rate, draws)

    inside = _between(planets.period, period) & _between(planets.radius, radius)
    count = int(np.sum(inside & (planets.fpp < 1)))
    exposure, blind = _visibility(completeness, period, radius)
    unseen = blind > 0.5 or (not count and exposure < 1)
    limit, notes = None, []
    if not count and joint:
        limit = float(np.percentile(draws, 95))
    elif not count and exposure > 1e-6:
        least, limit = (_NONE_SEEN / exposure).tolist()
        interval, limit = (
            (0.0, max(interval[1], least)),
            max(limit, float(np.percentile(draws, 95))),
        )
    if not count:
        notes.append("No candidate lies in it.")
    if unseen:
        source = "the prior's" if joint else "set by the estimator's prior assumptions"
        notes.append(f"The survey could not see most of it, so its rate is {source}.")
    elif blind > 0.1:
        notes.append(f"The survey could not see {blind:.0%} of it; that part is extrapolated.")
    if function.map and radius[0] < (smallest := function.map.radius_edges[0]):
        notes.append(f"Nothing under {smallest:.2g} Earth radii is counted.")
    return Box(period, radius, rate, interval, count, limit, bool(unseen), " ".join(notes))
