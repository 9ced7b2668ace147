"""Simulated populations of everything that could have made a candidate's signal (Morton 2012).

Few random systems eclipse, and few of those to the observed depth. So systems are drawn more
often where they could match, and weighted to undo that. A weight is a number of systems per
target star, per dex of period.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO, ONE_DAY_ORBIT, YEAR
from koilib.core.types import Array
from koilib.fpp.candidate import Candidate
from koilib.fpp.eclipses import eclipse
from koilib.fpp.populations import (
    LEAST_MASS,
    LEAST_MASS_RATIO,
    PLANET_ECCENTRICITY,
    PLANET_RADII,
    Dwarfs,
    Populations,
    Star,
)

#: Each scenario's name, and what it is.
SCENARIOS = {
    "planet": "Planet",
    "eb": "Eclipsing binary",
    "heb": "Hierarchical triple",
    "beb": "Background binary",
    "eb_twice": "Eclipsing binary, twice the period",
    "heb_twice": "Hierarchical triple, twice the period",
    "beb_twice": "Background binary, twice the period",
}
#: Catalogues of stars are often further off than they say, so no error is a smaller share.
LEAST_STAR_ERROR = 0.1
#: Two eclipses pass for one planet's if neither is later than this many durations.
MOST_DELAY = 0.25


@dataclass(frozen=True, eq=False)
class Signals:
    """The simulated signals of one scenario that pass the candidate's limits."""

    #: Systems per target star and per dex of period that each stands for.
    weight: Array
    #: ppm, after dilution.
    depth: Array
    #: Hours.
    duration: Array
    shape: Array


class _Orbit(NamedTuple):
    period: float
    eccentricity: Array
    #: The argument of periastron, such that the observed eclipse is at a true anomaly of 90° − ω.
    omega: Array
    #: The semi-major axis, in radii of the star that is eclipsed.
    axis: Array

    def separation(self, side: int = 1) -> Array:
        """Return the distance at the observed eclipse, or with `side` −1 at the other."""
        e = self.eccentricity
        return self.axis * (1 - e**2) / (1 + side * e * np.sin(self.omega))

    def chance(self, ratio: Array, impact: Array) -> Array:
        """Return the probability per unit impact parameter; 0 if the bodies would collide."""
        apart = self.axis * (1 - self.eccentricity) > 1 + ratio
        return apart * (impact < 1 + ratio) / self.separation()

    def duration(self, ratio: Array, impact: Array) -> Array:
        separation = self.separation()
        chord = np.maximum((1 + ratio) ** 2 - impact**2, 0)
        angle = np.arcsin(np.sqrt(chord / np.maximum(separation**2 - impact**2, chord + 1e-12)))
        slowness = (separation / self.axis) ** 2 / np.sqrt(1 - self.eccentricity**2)
        return 24 * self.period / np.pi * angle * slowness


def _orbit(period: float, mass: Array, radius: Array, e: Array, rng: np.random.Generator) -> _Orbit:
    axis = ONE_DAY_ORBIT * np.cbrt(mass * period**2) / radius
    return _Orbit(period, e, rng.uniform(0, 2 * np.pi, len(e)), axis)


def _aimed(
    low: Array | float,
    high: Array | float,
    aim: Array,
    width: Array | float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Draw from `low` to `high`, most often near `aim`; return the draws and 1 / their density.

    `aim` may have several rows, which then share the draws.
    """
    aim, width = np.broadcast_arrays(np.atleast_2d(np.clip(aim, low, high)), width)
    n, share = aim.shape[1], 0.7
    chosen = rng.integers(len(aim), size=n), np.arange(n)
    spread = low + (high - low) * rng.random(n)
    near = aim[chosen] + width[chosen] * rng.standard_normal(n)
    x = np.where(rng.random(n) < share, near, spread)
    bell = np.mean(np.exp(-0.5 * ((x - aim) / width) ** 2) / (np.sqrt(2 * np.pi) * width), axis=0)
    within = (low <= x) & (x <= high)
    return np.where(within, x, spread), within / (share * bell + (1 - share) / (high - low))


def _impact(ratio: Array, depth: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw impact parameters, favouring the graze that would give this undiluted depth."""
    graze = (depth / (0.35 * np.sqrt(ratio / (1 + ratio)))) ** (2 / 3)
    reaches = (graze < 2 * np.minimum(ratio, 1)) & (depth < 0.5)
    aim = np.where(reaches, graze, (1 + ratio) / 3)
    overlap, weight = _aimed(0, 1 + ratio, aim, np.where(reaches, 0.25, 0.7) * aim, rng)
    return 1 + ratio - overlap, weight


def _targets(candidate: Candidate, n: int, rng: np.random.Generator) -> Star:
    error = np.clip(candidate.star_radius_err / candidate.star_radius, LEAST_STAR_ERROR, 0.5)
    size, mass = np.exp(rng.standard_normal((2, n)) * [[error], [LEAST_STAR_ERROR]])
    teff = np.full(n, candidate.teff)
    return Star(candidate.star_mass * mass, candidate.star_radius * size, teff)


def _kept(weight: Array, depth: Array, duration: Array, shape: Array) -> Signals:
    keep = (weight > 0) & (depth > 0) & (duration > 0)
    return Signals(weight[keep] / len(weight), 1e6 * depth[keep], duration[keep], shape[keep])


def _planets(c: Candidate, populations: Populations, n: int, rng: np.random.Generator) -> Signals:
    star, rates = _targets(c, n, rng), populations.planets
    # Most are drawn near the size that gives the depth. A much larger one would have to graze.
    sized = np.log10(np.sqrt(1e-6 * c.depth) * star.radius / EARTH_SUN_RATIO)
    smallest, largest = np.log10(PLANET_RADII)
    log_radius, weight = _aimed(smallest, largest, sized, 0.08, rng)
    ratio = 10**log_radius * EARTH_SUN_RATIO / star.radius
    grazes = ratio**2 > 3e-6 * c.depth
    graze, graze_weight = _impact(ratio, np.full(n, 1e-6 * c.depth), rng)
    impact = np.where(grazes, graze, (1 + ratio) * rng.random(n))
    weight *= np.where(grazes, graze_weight, 1 + ratio)

    orbit = _orbit(c.period, star.mass, star.radius, rng.beta(*PLANET_ECCENTRICITY, n), rng)
    weight *= rates.by_radius(10**log_radius) * rates.by_period(c.period)
    depth, shape = eclipse(ratio, impact, c.u1, c.u2)
    return _kept(weight * orbit.chance(ratio, impact), depth, orbit.duration(ratio, impact), shape)


class _Background:
    """The field stars within the exclusion radius that are fainter than the target."""

    def __init__(self, c: Candidate, populations: Populations, n: int, rng: np.random.Generator):
        field = populations.field
        self.target = c.kepmag
        self.edges, counts = field.at(c.latitude)
        self.counts = counts * np.pi * c.exclusion_radius**2
        # Fainter than this, even a total eclipse is too shallow.
        useful = self.edges[:-1] < c.kepmag - 2.5 * np.log10(1e-6 * c.depth)
        share = np.sqrt(counts[:, useful].sum(axis=1) + 1e-3 * counts.sum(axis=1))
        share /= share.sum()
        self.kind = rng.choice(len(share), n, p=share)
        self.weight = 1 / share[self.kind]
        size = np.exp(LEAST_STAR_ERROR * rng.standard_normal(n))
        self.stars = Star(
            field.mass[self.kind], size * field.radius[self.kind], field.teff[self.kind]
        )

    def dilution(self, wanted: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw each binary's share of the light, favouring `wanted`; return it and its weight."""
        aim = self.target + 2.5 * np.log10(np.maximum(1 / wanted - 1, 1))
        faintest = self.edges[-1] - 1e-6
        brightest = np.clip(self.target, self.edges[0], faintest - 1e-6)
        magnitude, weight = _aimed(brightest, faintest, aim, 0.2, rng)
        weight *= self.counts[self.kind, (magnitude - self.edges[0]).astype(int)]
        return 1 / (1 + 10 ** (0.4 * (magnitude - self.target))), weight * self.weight


def _unresolved(c: Candidate, populations: Populations) -> float:
    """Return the share of a target's companions that lie within the exclusion radius."""
    target = Star(*np.array([c.star_mass, c.star_radius, c.teff]))
    parsecs = 10 * np.sqrt(populations.dwarfs.light(target) * 10 ** (0.4 * c.kepmag))
    period = YEAR * np.sqrt((max(c.exclusion_radius, 1e-6) * parsecs) ** 3 / (2 * c.star_mass))
    return float(populations.binaries.shorter_than(period))


def _whole_eclipse(
    primary: Star, other_light: Array, depth: float, hidden: Array, dwarfs: Dwarfs
) -> Array:
    """Return the mass ratio at which a companion gives this depth in transit, or when `hidden`."""
    light = dwarfs.light(primary)
    lost = depth * (light + other_light)
    brightness = np.maximum.accumulate(-dwarfs.magnitude)
    by_light = np.interp(2.5 * np.log10(lost), brightness, dwarfs.mass)
    by_size = np.interp(primary.radius * np.sqrt(lost / light), dwarfs.radius, dwarfs.mass)
    return np.where(hidden, by_light, by_size) / primary.mass


def _binaries(
    kind: str, twice: bool, c: Candidate, populations: Populations, n: int, rng: np.random.Generator
) -> Signals:
    dwarfs, binaries = populations.dwarfs, populations.binaries
    period, wanted = (1 + twice) * c.period, 1e-6 * c.depth
    weight = np.full(n, binaries.per_dex(period) / (1 - LEAST_MASS_RATIO))
    other_light = np.zeros(n)
    if kind == "beb":
        background = _Background(c, populations, n, rng)
        primary = background.stars
    elif kind == "heb":
        target = _targets(c, n, rng)
        primary = dwarfs.companion(target, rng.uniform(LEAST_MASS_RATIO, 1, n))
        other_light = dwarfs.light(target)
        weight *= binaries.triples_per_dex(period) / binaries.per_dex(period)
        weight *= _unresolved(c, populations)
    else:
        primary = _targets(c, n, rng)

    # An eccentric pair may show only the eclipse of its fainter star.
    swapped = 0.4 if kind == "eb" else 0.2
    if twice:
        swapped = 0.0
    swap = rng.random(n) < swapped
    weight /= np.where(swap, swapped, 1 - swapped)
    if twice:  # only near twins have two eclipses alike
        aim, width = np.ones(n), np.full(n, max(c.odd_even_limit / c.depth / 3, 1e-3))
    elif kind == "beb":  # a faint companion hides its own eclipse best
        aim, width = np.full(n, 0.25), np.full(n, 0.2)
    else:
        whole = _whole_eclipse(primary, other_light, wanted, swap, dwarfs)
        aim = np.array([np.full(n, 0.25), whole])
        width = np.array([np.full(n, 0.2), np.where(swap, 0.1, 0.2) * whole])
    mass_ratio, share = _aimed(LEAST_MASS_RATIO, 1, aim, width, rng)
    secondary = dwarfs.companion(primary, mass_ratio)
    weight *= share * (secondary.mass > LEAST_MASS)
    behind = Star(*np.where(swap, secondary, primary))
    front = Star(*np.where(swap, primary, secondary))
    light, front_light = dwarfs.light(behind), dwarfs.light(front)
    total = light + front_light + other_light

    ratio = front.radius / behind.radius
    if kind == "beb":
        impact, share = (1 + ratio) * rng.random(n), 1 + ratio
    else:
        impact, share = _impact(ratio, wanted * total / light, rng)
    e = binaries.draw_eccentricity(np.full(n, period), rng)
    orbit = _orbit(period, behind.mass + front.mass, behind.radius, e, rng)
    weight *= share * orbit.chance(ratio, impact)
    depth, shape = eclipse(ratio, impact, *dwarfs.limb_darkening(behind.teff))
    duration = orbit.duration(ratio, impact)
    other_impact = impact * orbit.separation(-1) / orbit.separation()
    other, _ = eclipse(1 / ratio, other_impact / ratio, *dwarfs.limb_darkening(front.teff))
    depth, other = depth * light / total, other * front_light / total
    if kind == "beb":
        dilution, share = background.dilution(wanted / np.maximum(depth, wanted), rng)
        depth, other, weight = depth * dilution, other * dilution, weight * share

    if twice:
        # To first order in e, the other eclipse is this many hours off half of the period.
        late = 24 * period * 2 / np.pi * e * np.cos(orbit.omega)
        alike = (other > 0) & (np.abs(depth - other) < 1e-6 * c.odd_even_limit)
        passes, depth = alike & (np.abs(late) < MOST_DELAY * duration), (depth + other) / 2
    else:
        passes = other < np.minimum(1e-6 * c.secondary_limit, depth)
    return _kept(weight * passes, depth, duration, shape)


def simulate(
    scenario: str, candidate: Candidate, populations: Populations, n: int, rng: np.random.Generator
) -> Signals:
    """Simulate one scenario's systems at a candidate's period.

    Parameters
    ----------
    scenario : str
        One of `SCENARIOS`.
    candidate : Candidate
        With its gaps filled by `Candidate.completed`.
    populations : Populations
    n : int
        Systems to draw.
    rng : Generator

    Returns
    -------
    Signals
        Of the systems that eclipse and pass the candidate's limits, so fewer than `n`.
    """
    if scenario == "planet":
        return _planets(candidate, populations, n, rng)
    kind, _, twice = scenario.partition("_")
    return _binaries(kind, bool(twice), candidate, populations, n, rng)
