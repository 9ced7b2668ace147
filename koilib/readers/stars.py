"""A user's table of stars, or the NASA Exoplanet Archive's Kepler stellar table."""

import re
from dataclasses import replace

import numpy as np

from koilib.core.constants import LIMB_DARKENING, QUARTER_DAYS
from koilib.core.rounding import snap
from koilib.core.survey import Stars
from koilib.core.types import Array
from koilib.readers import quantities
from koilib.readers.headers import Schema
from koilib.readers.identifiers import star_key
from koilib.readers.table import Table

SCHEMA = Schema(
    "stars",
    {
        "id": ("kepid", "kic", "ticid", "tic", "epic", "star_id"),
        "radius": ("st_rad", "rad"),
        "mass": ("st_mass",),
        "cdpp": ("rrmscdpp03p0",),
        "days_observed": (),
        "teff": ("st_teff",),
        "u1": (),
        "u2": (),
        "st_quarters": ("quarters",),
        "dataspan": (),
        "dutycycle": (),
    },
    text=("id", "st_quarters"),
)
_N_QUARTERS = len(QUARTER_DAYS)


def quarter_flags(strings: Array) -> Array:
    """Turn strings such as ``0111…``, which start at Q1, into one row of 17 flags each."""
    padded = "".join(each.ljust(_N_QUARTERS, "0")[:_N_QUARTERS] for each in strings)
    return np.frombuffer(padded.encode(), "S1").reshape(-1, _N_QUARTERS) == b"1"


def days_in_quarters(observed: Array, last_quarter: int) -> Array:
    """Return days observed up to a quarter, from the share of each quarter that was observed."""
    return observed[..., :last_quarter] @ np.array(QUARTER_DAYS[:last_quarter])


def _days_from_quarters(table: Table, last_quarter: int) -> Array:
    text = np.char.strip(table.text("st_quarters"), "'=\"")
    damaged = np.array([not re.fullmatch("[01]*", each) for each in text])
    if table.cells["st_quarters"].dtype.kind == "f":  # 17 digits do not fit in a float
        damaged |= np.char.str_len(text) > 15
    table.check(
        "st_quarters",
        damaged,
        "it must be a string of 0s and 1s. A spreadsheet rounds it unless it is imported as text",
    )
    lengths = np.char.str_len(text)
    width = lengths.max() if len(set(lengths) - {0}) == 1 else max(lengths.max(), _N_QUARTERS)
    if np.any((lengths > 0) & (lengths < width)):
        table.notes.append(f"{table.source}: restored the leading zeros of the quarter strings.")
    flags = quarter_flags(np.char.zfill(text, width))
    if flags[:, last_quarter:].any():
        table.notes.append(
            f"{table.source}: time observed counts Q1–Q{last_quarter}, though the table goes on. "
            "Set last_quarter to match your planet catalogue: 17 for DR25."
        )
    return np.where(lengths > 0, days_in_quarters(flags, last_quarter), np.nan)


def _from_archive(table: Table) -> bool:
    return "rrmscdpp" in table.headings.get("cdpp", "").lower()


def read_noise(table: Table, last_quarter: int) -> tuple[Array, Array]:
    """Return each star's 3-hour CDPP and days observed, NaN where they are missing."""
    table.require("cdpp")
    cdpp = _quantity(table, "cdpp", quantities.CDPP)
    allowed = sum(QUARTER_DAYS[:last_quarter])
    if "days_observed" in table:
        return cdpp, quantities.DAYS.read(table, "days_observed")
    if "st_quarters" in table:
        return cdpp, _days_from_quarters(table, last_quarter)
    if "dataspan" in table and "dutycycle" in table:
        span = quantities.DAYS.read(table, "dataspan")
        days = span * quantities.PROBABILITY.read(table, "dutycycle")
        table.notes.append(
            f"{table.source}: time observed is dataspan × dutycycle, at most the {allowed:.0f} "
            f"days of Q1–Q{last_quarter}."
        )
        return cdpp, np.minimum(days, allowed)
    if not _from_archive(table):
        table.require("days_observed")
    table.warnings.append(
        f"{table.source} has no days_observed, st_quarters, or dataspan and dutycycle, so every "
        f"star is assumed to have all {allowed:.0f} days of Q1–Q{last_quarter}. Download "
        "st_quarters too."
    )
    return cdpp, np.full(len(table), allowed)


def _quantity(table: Table, column: str, quantity: quantities.Quantity) -> Array:
    """Read a positive quantity. The archive writes 0 for one that it does not know."""
    if not _from_archive(table):
        return quantity.read(table, column)
    values = replace(quantity, closed=True).read(table, column)
    return np.where(values == 0, np.nan, values)


def to_stars(table: Table, last_quarter: int = 12, need_noise: bool = True) -> Stars:
    """Check a table of stars, leaving out rows with missing values and noting that on `table`."""
    table.require("id", "radius", "mass")
    table.check_unique("id", star_key)
    needed = {
        "radius": _quantity(table, "radius", quantities.STELLAR_RADIUS),
        "mass": _quantity(table, "mass", quantities.STELLAR_MASS),
    }
    if need_noise:
        needed["cdpp"], needed["days_observed"] = read_noise(table, last_quarter)
    if "u1" in table or "u2" in table:
        table.require("u1", "u2")
    u1, u2 = (quantities.LIMB_DARKENING.read(table, column) for column in ("u1", "u2"))
    too_dark = snap(u1 + u2, 1.2) > 1.2
    table.check("u1", too_dark, "with that u2, the star's limb would be darker than black")
    known = ~np.isnan(u1 + u2)
    if need_noise and not known.all():
        table.notes.append(
            f"{table.source}: {np.sum(~known):,} stars have no limb darkening and take "
            f"u1, u2 = {LIMB_DARKENING[0]}, {LIMB_DARKENING[1]}."
        )
    stars = Stars(
        id=table.text("id"),
        teff=_quantity(table, "teff", quantities.TEFF),
        u1=np.where(known, u1, LIMB_DARKENING[0]),
        u2=np.where(known, u2, LIMB_DARKENING[1]),
        **needed,
    )
    return stars.select(table.complete(needed))
