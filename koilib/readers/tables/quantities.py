"""Kinds of quantity: their units, and the values that make sense."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO, YEAR
from koilib.core.types import Array

_ANY = (-np.inf, np.inf)


@dataclass(frozen=True)
class Quantity:
    """What a column must hold, and what it may be called."""

    #: Completes "it must be …".
    rule: str
    #: The factor for each declared unit, koilib's own first. With none, it is a plain number.
    units: Mapping[str, float] | None = None
    #: Every value lies above the first, or at it if `closed`, and at most at the second.
    limits: tuple[float, float] = (0, np.inf)
    closed: bool = False
    #: A median outside this range means that the column is in other units.
    typical: tuple[float, float] = _ANY
    #: No real value lies outside this range.
    physical: tuple[float, float] = _ANY
    text: bool = False
    #: Whether the first of several headings is the best. If not, koilib asks which to read.
    ranked: bool = False
    #: ``p(d)`` counts only if it declares that unit, and ``pl_radj[Rjup]`` implies its unit. In
    #: the heading of an error or a limit, ``{}`` is its value's heading, and ``{n}`` that's number.
    headings: Sequence[str] = ()
    #: Each family of catalogues' own headings, which win in a table of that family.
    sources: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def named(self, headings: str = "", **sources: str) -> Quantity:
        """Return the quantity with these headings, which spaces separate."""
        own = {family: headings.split() for family, headings in sources.items()}
        return replace(self, headings=headings.split(), sources=own)

    def factor(self, unit: str) -> float | None:
        """Return what turns a unit, spelt informally, into koilib's; None if it is unknown."""
        known = self.units or _PLAIN
        plain = "".join(c for c in unit.lower() if c.isalnum() or c in "%⊕☉⊙/")
        return known.get(plain, known.get("*")) if plain else 1.0

    def read(self, table: Any, column: str, zero_is_missing: bool = False) -> Array:
        """Return a `Table`'s column, checked as this quantity."""
        return table.read(column, zero_is_missing, self)


def _spelt(spellings: str, factor: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), factor)


_PLAIN = {"": 1.0} | _spelt("none unitless dimensionless n number count counts sigma")
_DAYS = (
    _spelt("d day days")
    | _spelt("h hr hrs hour hours", 1 / 24)
    | _spelt("min mins minutes", 1 / 1440)
    | _spelt("s sec seconds", 1 / 86400)
    | _spelt("yr yrs year years", YEAR)
)
_HOURS = {"h": 1.0} | {unit: 24 * days for unit, days in _DAYS.items()}
_SUN = "solRad solrad rsun rsol rsolar rs solar solarradii solarradius r☉ r⊙ sun"
_PLANET = (
    _spelt("earthRad earthrad rearth re earth earthradii earthradius r⊕ rgeo georad")
    | _spelt("jupiterrad rjup rj jupiterradii jupiterradius rjupiter", 71492 / 6378.1)
    | _spelt("jovrad jup jupiter", 71492 / 6378.1)
    | _spelt(_SUN, 1 / EARTH_SUN_RATIO)
)
_MASS = _spelt("solMass solmass msun msol msolar ms solar solarmass solarmasses m☉ m⊙ sun")
_PPM = _spelt("ppm 3h 3hppm ppm3h") | _spelt("ppt", 1e3) | _spelt("% percent", 1e4)
_DEPTH = _PPM | {"fraction": 1e6, "mmag": 400 * np.log(10)}
_FRACTION = _PLAIN | _spelt("fraction probability") | _spelt("% percent", 0.01)
_SUNLIGHT = (
    _PLAIN
    | _spelt("earth earthflux searth fearth se s⊕ f⊕ sgeo fgeo so s0")
    | _spelt("w/m2 wm2", 1 / 1361)
    | _spelt("erg/s/cm2 erg/cm2/s mw/m2", 1 / 1.361e6)
)


def _positive(
    unit: str, units: Mapping[str, float], typical: tuple[float, float], least: float, most: float
) -> Quantity:
    return Quantity(f"a positive number of {unit}", units, typical=typical, physical=(least, most))


def _from_zero(what: str, units: Mapping[str, float] | None, most: float) -> Quantity:
    return Quantity(f"{what}, 0 or more", units, closed=True, physical=(0, most))


PERIOD = _positive("days", _DAYS, (0.05, 1e4), 1e-3, 1e9)
DURATION = _positive("hours", _HOURS, (0.3, 48), 1e-3, 1e3)
DAYS = Quantity("a number of days from 0 to 100,000", _DAYS, (0, 1e5), True, (5, 5000))
# The KOI tables' failed fits reach beyond 100,000 Earth radii.
PLANET_RADIUS = _positive("Earth radii", _PLANET, (0.35, 100), 0.01, 1e6)
RADIUS_ERROR = _from_zero("a number of Earth radii", _PLANET, 1e6)
SIGNED_ERROR = Quantity("a finite number of Earth radii", _PLANET, _ANY, physical=(-1e6, 1e6))
STELLAR_RADIUS = _positive("solar radii", _spelt(_SUN), (0.05, 20), 0.003, 3000)
STELLAR_MASS = _positive("solar masses", _MASS, (0.05, 10), 0.005, 300)
TEFF = _positive("kelvins", _spelt("K k kelvin kelvins"), (1000, 50_000), 200, 3e5)
CDPP = _positive("parts per million", _PPM, (3, 1e5), 0.1, 1e7)
DEPTH = _positive("parts per million", _DEPTH, (10, 1e6), 0, np.inf)
PARSECS = _positive("parsecs", _spelt("pc parsec parsecs"), _ANY, 0, 1e9)
DEGREES = Quantity("in degrees", _spelt("deg degrees decimaldegrees"), (-360, 360))
ARCSECONDS = _from_zero("a number of arcseconds", _spelt("arcsec arcseconds"), 1e6)
INSOLATION = _from_zero("a multiple of the Earth's insolation", _SUNLIGHT, 1e10)
PROBABILITY = Quantity("a probability from 0 to 1, not a percentage", _FRACTION, (0, 1), True)
OCCURRENCE = Quantity("a positive number of planets per star", _FRACTION, physical=(1e-12, 100))
POSITIVE = Quantity("a positive number", physical=(1e-12, 1e12))
NOT_NEGATIVE = _from_zero("a number", None, 1e12)
LIMB_DARKENING = Quantity("a limb-darkening coefficient from -1 to 2", None, (-1, 2), True)
#: Magnitudes, dates and the like: any unit is left to the reader.
NUMBER = Quantity("a finite number", {"*": 1.0}, _ANY, ranked=True)
TEXT = Quantity("text", text=True, ranked=True)
