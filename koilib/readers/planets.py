"""A user's table of planets, or one of the NASA Exoplanet Archive's."""

import numpy as np

from koilib.core.constants import UNCALCULATED_FPP
from koilib.core.kernels import MAX_LOWER_ERROR
from koilib.core.rounding import snap
from koilib.core.survey import Planets, Stars
from koilib.core.types import Array
from koilib.readers import quantities
from koilib.readers.headers import Schema
from koilib.readers.identifiers import planet_key
from koilib.readers.table import Table

SCHEMA = Schema(
    "planets",
    {
        "name": ("kepoi_name", "koi", "pl_name", "toi", "planet"),
        "period": ("koi_period", "pl_orbper"),
        "radius": ("koi_prad", "pl_rade"),
        "radius_err": ("radius_error",),
        "radius_err_plus": ("koi_prad_err1", "pl_radeerr1", "radius_err1"),
        "radius_err_minus": ("koi_prad_err2", "pl_radeerr2", "radius_err2"),
        "host": ("kepid", "kic", "tid", "hostname", "host_id"),
        "fpp": ("fpp_prob",),
        "fpp_prior": (),
        "disposition": ("koi_pdisposition", "koi_disposition", "tfopwg_disp"),
        "host_teff": ("koi_steff", "st_teff"),
        "insolation": ("koi_insol", "pl_insol"),
    },
    text=("name", "host", "disposition"),
    max_rows=100_000,
)
_REJECTED = ("FALSE POSITIVE", "FALSE_POSITIVE", "FP", "FA", "REFUTED")


def _errors(table: Table) -> tuple[Array, Array]:
    """Return the upper and lower errors; a row may give either the pair or the single one."""
    if "radius_err" not in table:
        pair = ("radius_err_plus", "radius_err_minus")
        table.require(*(pair if any(column in table for column in pair) else ("radius_err",)))
    both = quantities.RADIUS_ERROR.read(table, "radius_err")
    plus = quantities.RADIUS_ERROR.read(table, "radius_err_plus")
    minus = np.abs(quantities.SIGNED_ERROR.read(table, "radius_err_minus"))
    return np.where(np.isnan(plus), both, plus), np.where(np.isnan(minus), both, minus)


def to_planets(table: Table, stars: Table | Stars | None = None) -> Planets:
    """Check a table of planets, leaving out false positives and rows with missing values."""
    table.require("name", "period", "radius")
    table.check_unique("name", planet_key)
    rejected = np.isin(np.char.upper(table.text("disposition")), _REJECTED)
    table = table.without(rejected, "are dispositioned as false positives")

    period = quantities.PERIOD.read(table, "period")
    radius = quantities.PLANET_RADIUS.read(table, "radius")
    plus, minus = _errors(table)
    keep = table.complete({"period": period, "radius": radius, "radius error": plus + minus})
    if clipped := np.sum(keep & (snap(minus / radius, MAX_LOWER_ERROR) > MAX_LOWER_ERROR)):
        table.warnings.append(
            f"{table.source}: the lower radius error of {clipped:,} planets reaches zero or "
            f"beyond, and was cut to {MAX_LOWER_ERROR:.0%} of the radius."
        )

    fpp = quantities.PROBABILITY.read(table, "fpp")
    blank = np.isnan(fpp)
    if "fpp" not in table:
        table.notes.append(f"{table.source} has no fpp column: every candidate counts in full.")
    elif n := np.sum(blank & keep):
        table.notes.append(
            f"{table.source}: {n:,} planets have no fpp and take the paper's {UNCALCULATED_FPP}."
        )
    name = table.text("name")
    columns = {
        "name": np.where(name == "", np.char.add("row ", table.rows.astype(str)), name),
        "period": period,
        "radius": radius,
        "radius_err_plus": plus,
        "radius_err_minus": minus,
        "fpp": np.where(blank, UNCALCULATED_FPP if "fpp" in table else 0.0, fpp),
        "fpp_prior": quantities.POSITIVE.read(table, "fpp_prior"),
        "fpp_calculated": ~blank if "fpp" in table else blank,
        "host": table.text("host"),
        "host_teff": quantities.NOT_NEGATIVE.read(table, "host_teff"),
        "insolation": quantities.NOT_NEGATIVE.read(table, "insolation"),
    }
    return Planets(**{column: values[keep] for column, values in columns.items()})  # type: ignore[arg-type]
