"""A table of candidates' signals and stars, from which FPPs are synthesised.

Dispositions, scores, flags and published FPPs are not among its columns, so they are never read.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from koilib.core.types import Array
from koilib.fpp.candidate import LEAST_EXCLUSION, Candidate
from koilib.readers.identifiers import planet_key
from koilib.readers.surveys import planets, radii
from koilib.readers.surveys.hosts import match_hosts
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table

_READ = roles(planets.SIZE, planets.SIGNAL)
#: A list of candidates, unlike a survey, may well be all of giants or of binaries.
_ANY_SIZE = {
    role: replace(_READ[role], typical=(_READ[role].physical[0], 3000))
    for role in ("radius", "star_radius", "star_mass")
}
SCHEMA = replace(
    planets.SCHEMA, kind="candidates", columns=_READ | roles("host") | _ANY_SIZE, may_be_empty=False
)
#: Catalogues write 0 for these when they do not know them.
_NEVER_ZERO = (
    *("snr", "depth_err", "duration_err", "host_teff", "star_radius", "star_mass", "logg"),
    *("star_radius_err", "star_radius_err_minus", "kepmag", "centroid_err"),
)
_SEXAGESIMAL = re.compile(r"\s*([-+−]?)(\d+)[:h°d ]\s*(\d+)[:m' ]\s*(\d+\.?\d*)[s\"]?\s*")
#: Right ascension and declination in degrees: the north Galactic pole, and the Kepler field.
_POLE, _KEPLER = (192.8595, 27.1283), (290.667, 44.5)
#: Degrees from the middle of the Kepler field to just beyond its corners.
_FIELD_RADIUS = 9.0


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Candidates, with what their table says besides. Each attribute has an entry for each."""

    candidates: list[Candidate]
    #: Why a row cannot be read; empty if it can.
    faults: list[str]
    #: Whether the star is known to lie outside the Kepler field.
    outside: Array
    #: Columns of a planets table that the FPPs do not need.
    extras: dict[str, Array]
    #: Doubts about the whole table.
    warnings: tuple[str, ...] = ()


def _angle(ra: Array, dec: Array, to: tuple[float, float]) -> Array:
    """Return the degrees between places on the sky."""
    (ra, dec), (ra0, dec0) = np.radians([ra, dec]), np.radians(to)
    cosine = np.sin(dec) * np.sin(dec0) + np.cos(dec) * np.cos(dec0) * np.cos(ra - ra0)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def galactic_latitude(ra: Array, dec: Array) -> Array:
    """Return the Galactic latitude of J2000 positions, all in degrees."""
    return 90 - _angle(ra, dec, _POLE)


def _in_degrees(table: Table) -> Table:
    """Return the table with positions such as 21:14:56.9 and -55:52:18 in degrees."""

    def degrees(cell: str, scale: int) -> str:
        if not (match := _SEXAGESIMAL.fullmatch(cell)):
            return cell
        size = scale * (float(match[2]) + float(match[3]) / 60 + float(match[4]) / 3600)
        return repr(-size if match[1] in ("-", "−") else size)

    cells, units = dict(table.cells), dict(table.units)
    for role, scale in (("ra", 15), ("dec", 1)):
        if any(map(_SEXAGESIMAL.fullmatch, text := table.text(role).tolist())):
            cells[role], units[role] = np.array([degrees(x, scale) for x in text], object), ""
    return replace(table, cells=cells, units=units)


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _doubt_depths(table: Table, read: dict[str, Array]) -> None:
    """Depths in parts per thousand look like Kepler's very shallowest in ppm."""
    unchecked = read["depth"][(read["depth"] > 0) & np.isnan(_either(read["snr"], read["radius"]))]
    if unchecked.size and np.median(unchecked) < 100 and not table.units["depth"]:
        heading = table.headings["depth"]
        table.tell(
            f"the depths were read as ppm, but their median of {np.median(unchecked):.3g} is about "
            "that of the smallest planets known, and there is no snr or radius to check them "
            f"against. Head the column {heading} (ppm) or {heading} (ppt)",
            warn=True,
        )


def to_catalogue(table: Table) -> Catalogue:
    """Read every row. A bad cell is its row's fault, and `Candidate.check` explains a blank."""
    table = _in_degrees(table).lenient()
    host, rows, _ = match_hosts(table, None)
    read = {"radius": radii.read_radius(table, host, rows, np.empty(0))}
    table.note_reading(_READ)
    own = [role for role in _READ if not role.startswith(("name", "radius"))]
    read |= {role: table.read(role, role in _NEVER_ZERO, _ANY_SIZE.get(role)) for role in own}
    read["radius_err_plus"], read["radius_err_minus"] = radii.read_errors(table)
    _doubt_depths(table, read)
    for name in ("impact_err_plus", "impact_err_minus"):
        read[name] = np.abs(_either(read[name], read["impact_err"]))
    up, down = np.abs([read["star_radius_err"], read["star_radius_err_minus"]])
    table.check("dec", np.abs(read["dec"]) > 90, "it must be from -90 to 90 degrees")
    beyond = read["impact"] - np.nan_to_num(read["impact_err_minus"]) > 2
    table.check("impact", beyond, "so far out, only a body larger than the star could transit")
    no_darkening = (read["u1"] == 0) & (read["u2"] == 0)
    read |= {
        "teff": read["host_teff"],
        "star_radius_err": (_either(up, down) + _either(down, up)) / 2,
        "latitude": galactic_latitude(read["ra"], read["dec"]),
        "u1": np.where(no_darkening, np.nan, read["u1"]),
        "exclusion_radius": _either(
            read["exclusion_radius"], np.maximum(3 * np.abs(read["centroid_err"]), LEAST_EXCLUSION)
        ),
    }
    wanted = {name: read[name].tolist() for name in Candidate.__dataclass_fields__ if name in read}
    candidates = [
        Candidate(name, **{column: values[i] for column, values in wanted.items()})
        for i, name in enumerate(table.names("name").tolist())
    ]
    extras = {name: read[name] for name in ("radius_err_plus", "radius_err_minus", "insolation")}
    outside = _angle(read["ra"], read["dec"], _KEPLER) > _FIELD_RADIUS
    faults = [(table.faults or {}).get(row, "") for row in range(len(table))]
    return Catalogue(candidates, faults, outside, {**extras, "host": host}, tuple(table.warnings))


def row_numbers(catalogue: Catalogue) -> dict[str, int]:
    """Return where each candidate is, by `planet_key`."""
    return {planet_key(candidate.name): i for i, candidate in enumerate(catalogue.candidates)}
