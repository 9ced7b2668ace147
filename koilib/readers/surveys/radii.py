"""Whether a table's radii are really its planets', and their errors."""

import re

import numpy as np

from koilib.core.constants import EARTH_SUN_RATIO
from koilib.core.errors import InputError
from koilib.core.rounding import ROUNDING
from koilib.core.types import Array
from koilib.readers.surveys import sources
from koilib.readers.tables.headers import bare
from koilib.readers.tables.quantities import SIGNED_ERROR
from koilib.readers.tables.table import Table

#: The error of a radius that has none, if no other has either.
DEFAULT_ERROR = 0.15
_A_SIZE = (
    r"(?<!g)rad(?!ial|ec|e?deg)|size|(?<![a-z])r_?(p|pl|planet|e|earth|j|jup)(?![a-z])|earth\W*r"
)
_NO_PLANETS = r"st(ar|ellar)|^(st?|host|koi_s)[_r]|sun|sol|ratio|frac|/"
#: A depth that declares no unit may be in ppm, ppt, percent or a fraction.
_DEPTH_UNITS = (1e-6, 1e-3, 1e-2, 1)
#: In Earth radii.
_OTHER_UNITS = {"Rjup": 11.2, "Rsun": 109.1}


def quietly(table: Table, role: str) -> Array:
    """Read a column that serves only as a check. One that is unfit checks nothing."""
    try:
        return table.lenient().read(role, zero_is_missing=True)
    except InputError:
        return np.full(len(table), np.nan)


def _is_the_stars(radius: Array, sizes: list[Array], host: Array) -> bool:
    """Tell whether radii equal the hosts', or are the same for all the planets of each star."""
    for size in sizes:
        known = (radius > 0) & (size > 0)
        if known.sum() >= 3 and np.median(np.abs(np.log(radius[known] / size[known]))) < 0.04:
            return True
    known = (radius > 0) & (host != "")
    n_hosts, pairs = len(set(host[known])), set(zip(host[known], radius[known], strict=True))
    return known.sum() - 3 >= n_hosts == len(pairs) and len(set(radius[known])) >= 3


def _like_dwarfs(radius: Array, dwarf: Array) -> bool:
    """Tell whether radii follow those of dwarfs of the hosts' temperatures, as planets' do not."""
    known = (radius > 0) & (dwarf > 0)
    x, y = np.log(radius[known]), np.log(dwarf[known])
    varied = min(len(set(x)), len(set(y))) >= 10
    return varied and np.median(np.abs(x - y)) < 0.4 and np.corrcoef(x, y)[0, 1] > 0.5


def _contradiction(table: Table, radius: Array, star: Array) -> tuple[str, Array] | None:
    """Return the column, of depths or radius ratios, that disagrees with the radii in every unit.

    With it comes the ratio of the radii to what that column and the stars give, in each unit that
    the column may have.
    """
    for role, power in (("depth", 0.5), ("radius_ratio", 1)):
        if role not in table or role in table.questions:
            continue
        unit, values = table.units[role], table.lenient().numbers(role)
        factor = table.schema.quantities[role].factor(unit) or np.nan
        scales = np.ones(1)
        if role == "depth":
            scales = np.array([factor / 1e6] if unit else _DEPTH_UNITS)
        with np.errstate(all="ignore"):
            ratio = radius * EARTH_SUN_RATIO / star / values**power
        if len(ratio := ratio[(ratio > 0) & np.isfinite(ratio * factor)]) >= 3:
            found = np.median(ratio) / scales**power
            if np.any((found > 0.45) & (found < 2.2)):
                return None
            return table.headings[role], found
    return None


def _check_column(table: Table, host: Array, sizes: list[Array], dwarf: Array) -> None:
    """Raise or warn unless the radius column is the planets', and the only one that could be."""
    heading, lenient = table.headings["radius"], table.lenient()
    joined = sources.KEPLER_STARS.describes(table.listed)

    def a_stars(column: str) -> bool:
        values = lenient.numbers(column)
        vague = bare(table.headings[column]).startswith("radius") and not table.units[column]
        likely = vague and (joined or _like_dwarfs(values, dwarf))
        return likely or _is_the_stars(values, sizes, host)

    if a_stars("radius"):
        raise table.ask("radius", f": {heading} holds the radii of the host stars, it seems")
    table.explained.update(column for column in table.unread(_A_SIZE) if a_stars(column))
    known = set(map(bare, table.schema.accepted("radius", table.origin))) - {"radius"}
    others = [
        column
        for column in table.unread(_A_SIZE)
        if not re.search(_NO_PLANETS, table.headings[column].lower())
        and bare(table.headings[column]) not in known
        and np.any(lenient.numbers(column) > 0)
        and column not in table.explained
        and table.differ("radius", column)
    ]
    if others and bare(heading) == "radius" and not table.units["radius"]:
        names = " and ".join(table.headings[column] for column in others)
        raise table.ask("radius", f": {heading} and {names} could each be the radius")
    table.doubt("radius", others)


def read_radius(table: Table, host: Array, rows: Array, stars: Array) -> Array:
    """Return the planets' radii in Earth radii, once no other value contradicts them.

    `host` has the planets' hosts' names, and `rows` their places, or -1, among the radii `stars`.
    Naming the column settles which it is; only naming its unit ends the check of that.
    """
    zero_is_missing = table.faults is not None  # a candidate needs no radius
    if "radius" not in table or table.has_unit_named("radius"):
        return table.read("radius", zero_is_missing)
    sizes = [quietly(table, "star_radius"), np.r_[stars, np.nan][rows]]
    dwarf = (quietly(table, "host_teff") / 5772) ** 1.8  # solar radii, to a few tens of percent
    if "radius" not in table.schema.chosen:
        _check_column(table, host, sizes, dwarf)
    radius = table.read("radius", zero_is_missing)
    usual = np.median(stars[stars > 0]) if np.any(stars > 0) else np.nan
    star = np.select([size > 0 for size in (*sizes, dwarf)], [*sizes, dwarf], usual)
    if wrong := _contradiction(table, radius, star):
        (evidence, ratios), heading = wrong, table.headings["radius"]
        fitting = [
            unit for unit, size in _OTHER_UNITS.items() if np.abs(np.log(ratios * size)).min() < 0.4
        ]
        unit = fitting[0] if fitting else "UNIT"
        option = table.schema.option("radius", f"{heading} ({unit})")
        raise InputError(
            f"{table.source}: {heading} is {ratios[0]:.2g} times what {evidence} and the stars "
            "give, so it may be a star's, or in another unit. Its columns are "
            f"{', '.join(table.listed[:100])}. Name the radius and its unit, as in {option}. "
            "Earth radii are (Rearth)."
        )
    return radius


def read_errors(table: Table) -> tuple[Array, Array]:
    """Return the radii's upper and lower errors, NaN where a row has neither."""
    # VizieR's e_Rp beside E_Rp is the lower error, which may have either sign.
    lower = "radius_err_plus" in table or not np.any(table.numbers("radius_err") > -ROUNDING)
    both = np.abs(table.read("radius_err", quantity=SIGNED_ERROR if lower else None))
    if table.schema.chosen.keys() & {"radius_err", "radius_err_plus"} == {"radius_err"}:
        return both, both
    plus, minus = table.read("radius_err_plus"), np.abs(table.read("radius_err_minus"))
    plus, minus = (np.where(np.isnan(side), both, side) for side in (plus, minus))
    plus, minus = np.where(np.isnan(plus), minus, plus), np.where(np.isnan(minus), plus, minus)
    unknown = (plus + minus == 0) & bool(table.origin and table.origin.zero_is_missing)
    return np.where(unknown, np.nan, plus), np.where(unknown, np.nan, minus)
