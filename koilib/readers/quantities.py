"""The physical quantities in users' tables: their units, and the values that make sense."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO, YEAR
from koilib.core.errors import InputError
from koilib.core.rounding import ROUNDING, snap
from koilib.core.types import Array
from koilib.readers.table import Table


@dataclass(frozen=True)
class Quantity:
    """What a column must hold."""

    #: Completes "it must be …".
    rule: str
    #: The factor for each declared unit, koilib's own first.
    units: Mapping[str, float] | None = None
    #: Every value lies above the first, or at it if `closed`, and at most at the second.
    limits: tuple[float, float] = (0, np.inf)
    closed: bool = False
    #: A median outside this range means that the column is in other units.
    typical: tuple[float, float] = (-np.inf, np.inf)

    def read(self, table: Table, column: str) -> Array:
        """Return the column's checked values, NaN where missing. Limits allow for rounding."""
        low, high = self.limits
        values = snap(table.numbers(column, self.units), low, high)
        if self.closed:  # rounding at 0 is no fraction of the limit
            values = np.where((low - ROUNDING <= values) & (values < low), low, values)
        below = values < low if self.closed else values <= low
        table.check(column, below | (values > high) | np.isinf(values), f"it must be {self.rule}")
        known = np.flatnonzero(~np.isnan(values))
        median = snap(np.median(values[known]), *self.typical) if known.size else None
        if median is not None and not self.typical[0] <= median <= self.typical[1]:
            raise InputError(
                f"{table.source}, column {table.headings[column]} (from row "
                f"{table.rows[known[0]]}): the median is {median:.3g}, which "
                f"suggests the wrong units; each value must be {self.rule}."
            )
        return values


def _spelt(spellings: str, factor: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), factor)


_DAYS = _spelt("d day days") | _spelt("h hr hrs hour hours", 1 / 24) | _spelt("yr year years", YEAR)
_SUN = "solRad solrad rsun rsol rs solar solarradii solarradius r☉ r⊙ sun"
_EARTH = "earthRad earthrad rearth re earth earthradii earthradius r⊕ rgeo"
_JUPITER = "jupiterrad rjup rj jupiterradii jupiterradius rjupiter"
_PLANET_UNITS = (
    _spelt(_EARTH) | _spelt(_JUPITER, 71492 / 6378.1) | _spelt(_SUN, 1 / EARTH_SUN_RATIO)
)
_FRACTION = {"fraction": 1.0} | _spelt("% percent", 0.01)

PERIOD = Quantity("a positive number of days", _DAYS, typical=(0.05, 1e4))
DAYS = Quantity(
    "a number of days from 0 to 100,000", _DAYS, (0, 1e5), closed=True, typical=(5, 5000)
)
PLANET_RADIUS = Quantity("a positive number of Earth radii", _PLANET_UNITS, typical=(0.35, 100))
RADIUS_ERROR = Quantity("a number of Earth radii, 0 or more", _PLANET_UNITS, closed=True)
SIGNED_ERROR = Quantity("a finite number of Earth radii", _PLANET_UNITS, (-np.inf, np.inf))
STELLAR_RADIUS = Quantity("a positive number of solar radii", _spelt(_SUN), typical=(0.05, 20))
STELLAR_MASS = Quantity(
    "a positive number of solar masses",
    _spelt("solMass solmass msun msol ms solar solarmass solarmasses m☉ m⊙ sun"),
    typical=(0.05, 10),
)
TEFF = Quantity("a positive number of kelvins", _spelt("K k kelvin"), typical=(1000, 50_000))
CDPP = Quantity(
    "a positive number of parts per million",
    _spelt("ppm 3h 3hppm ppm3h") | _spelt("ppt", 1e3) | _spelt("% percent", 1e4),
    typical=(3, 1e5),
)
PROBABILITY = Quantity("a probability from 0 to 1, not a percentage", _FRACTION, (0, 1), True)
POSITIVE = Quantity("a positive number")
NOT_NEGATIVE = Quantity("a number, 0 or more", closed=True)
LIMB_DARKENING = Quantity("a limb-darkening coefficient from -1 to 2", None, (-1, 2), True)
