"""A table of planets: a user's own, or a known catalogue."""

from dataclasses import replace

import numpy as np

from koilib.core.kernels import MAX_LOWER_ERROR
from koilib.core.rounding import snap
from koilib.core.survey import Planets, Stars
from koilib.core.types import Array
from koilib.readers.surveys import radii, sources
from koilib.readers.surveys.dispositions import candidates
from koilib.readers.surveys.hosts import match_hosts
from koilib.readers.surveys.probabilities import read_probabilities
from koilib.readers.tables.headers import Schema, bare
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table

SIZE = "name period radius radius_err radius_err_plus radius_err_minus host_teff=teff insolation"
#: What `koilib fpp` reads besides.
SIGNAL = (
    "depth depth_err duration duration_err snr impact impact_err impact_err_plus impact_err_minus "
    "star_radius star_radius_err star_radius_err_minus star_mass logg kepmag ra dec u1 u2 "
    "centroid_err exclusion_radius secondary_limit odd_even_limit"
)
_COUNT = (
    "fpp fpp_prior reliability total_reliability mes radius_ratio disposition second_disposition "
    "default_flag tran_flag discoverymethod radius_limit period_limit"
)
SCHEMA = Schema(
    "planets",
    roles(SIZE, "host", _COUNT, SIGNAL),
    max_rows=100_000,
    sources=sources.PLANETS,
    may_be_empty=True,
)
#: Earth radii. Nothing larger is a planet, but catalogues list failed fits that are.
_LARGEST = 1000


def _periods(table: Table) -> Array:
    """Transit surveys find mostly short periods, and none under about four hours."""
    period = table.read("period")
    known, heading = period[~np.isnan(period)], table.headings["period"]
    if not table.units["period"] and known.size and np.median(known) > 60 and known.min() > 4:
        table.tell(
            f"the periods were read as days, but their median of {np.median(known):.0f} looks like "
            f"hours. Head the column {heading} (h) or {heading} (d)",
            warn=True,
        )
    return period


def _errors(table: Table, radius: Array, keep: Array) -> tuple[Array, Array]:
    """Return the upper and lower errors. A planet with none takes the others' usual share."""
    plus, minus = radii.read_errors(table)
    if (blank := keep & np.isnan(plus)).any():
        others = ((plus + minus) / 2 / radius)[keep & ~blank]
        share = np.median(others) if others.size else radii.DEFAULT_ERROR
        plus, minus = (np.where(blank, share * radius, side) for side in (plus, minus))
        source = ", the others' median" if others.size else ""
        table.tell(
            f"{blank.sum():,} of {keep.sum():,} planets have no radius error, and take "
            f"{share:.0%}{source}",
            warn="radius_err" not in table.schema.chosen,
        )
    if clipped := np.sum(keep & (snap(minus / radius, MAX_LOWER_ERROR) > MAX_LOWER_ERROR)):
        table.tell(
            f"the lower radius error of {clipped:,} planets reaches zero or beyond, and was cut to "
            f"{MAX_LOWER_ERROR:.0%} of the radius",
            warn=True,
        )
    return plus, minus


def require_columns(table: Table) -> None:
    """Raise unless a table has all that planets need."""
    given = {*table.cells, *table.schema.chosen}
    if len(table) and not given & {"radius_err", "radius_err_plus", "radius_err_minus"}:
        default = f"{table.schema.option('radius_err', '')} assumes {radii.DEFAULT_ERROR:.0%}"
        table.require("period", "radius", "radius_err", advice=f"With no errors, {default}.")
    table.require("period", "radius")


def has_archives_radii(table: Table) -> bool:
    """Tell whether the radii are the KOI table's, which rest on its own stellar radii."""
    columns = [key for key, heading in table.headings.items() if bare(heading) == "koiprad"]
    return any(not table.differ("radius", column) for column in columns)


def to_planets(table: Table, stars: Table | Stars | None = None) -> Planets:
    """Check a table of planets, and keep the transiting candidates that have a period and radius.

    Hosts are named by whichever of the table's columns holds the ids of `stars`.
    """
    require_columns(table)
    table = candidates(table)
    host, rows, column = match_hosts(table, stars)
    if column is not None:
        table = table.with_role("host", column)
    sizes = stars.lenient().numbers("radius") if isinstance(stars, Table) else np.empty(0)
    if isinstance(stars, Stars) and rows.max(initial=-1) >= 0:
        sizes = stars.radius
    radius = radii.read_radius(table, host, rows, sizes)
    table.note_reading(roles(SIZE, "host", _COUNT))
    huge = snap(radius, _LARGEST) > _LARGEST
    table = table.without(huge, f"are larger than {_LARGEST:,} Earth radii, as no planet is", True)
    radius, host, period = radius[~huge], host[~huge], _periods(table)
    keep = table.complete({"period": period, "radius": radius})
    plus, minus = _errors(table, radius, keep)
    optional = replace(table.lenient(), questions={})
    mes, ratio = (optional.numbers(role) for role in ("mes", "radius_ratio"))
    columns = read_probabilities(table, keep) | {
        "name": table.names("name"),
        "period": period,
        "radius": radius,
        "radius_err_plus": plus,
        "radius_err_minus": minus,
        "host": host,
        "host_teff": table.read("host_teff", zero_is_missing=True),
        "host_radius": radii.quietly(table, "star_radius"),
        "insolation": table.read("insolation"),
        "mes": np.where((mes > 0) & np.isfinite(mes), mes, np.nan),
        "radius_ratio": np.where((ratio > 0) & np.isfinite(ratio), ratio, np.nan),
    }
    return Planets(**{role: values[keep] for role, values in columns.items()})  # type: ignore[arg-type]
