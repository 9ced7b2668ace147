"""A table that lists transits to fit."""

import glob
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.errors import InputError
from koilib.core.types import Array
from koilib.readers.curves.quality import TIME_SYSTEMS
from koilib.readers.curves.times import named_time_zero
from koilib.readers.identifiers import planet_key
from koilib.readers.surveys import sources
from koilib.readers.tables.formats import read_table
from koilib.readers.tables.headers import Schema
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table

_ROLES = roles(
    "name files period epoch duration u1 u2 stellar_radius=star_radius",
    "stellar_radius_err=star_radius_err",
)
#: Unlike a survey's, a batch's values need not be typical.
_RANGES = {
    role: replace(_ROLES[role], typical=(0, np.inf), physical=(0, most))
    for role, most in (("period", 1e5), ("duration", 1e3), ("stellar_radius", 2e3))
}
SCHEMA = Schema("batch", _ROLES | _RANGES, max_rows=10_000, sources=sources.PLANETS)
_EPHEMERIS = ("period", "epoch", "duration")
_PAIRS = {
    "limb_darkening": ("u1", "u2"),
    "stellar_radius": ("stellar_radius", "stellar_radius_err"),
}
_MAX_SIBLINGS = 100


def _matching(pattern: str, folder: Path) -> list[str]:
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return [str(folder / name) for name in sorted(names)]


def _epochs(table: Table) -> tuple[Array, dict[str, str]]:
    """Return the epochs, and the option that says they are BKJD if their heading named a system."""
    epoch = table.numbers("epoch")
    table.check("epoch", np.abs(epoch) > 2.5e6, "it must be a date, such as a BJD")
    heading = f"{table.headings['epoch']} {table.units['epoch']}"
    zeros = {named_time_zero(heading, date) for date in epoch[np.isfinite(epoch)]}
    if len(zeros) != 1 or (zero := zeros.pop()) is None or zero == TIME_SYSTEMS["bjd"]:
        return epoch, {}
    return epoch + zero, {"epoch_system": "bkjd"}


def read_batch(path: Path, chosen: Mapping[str, str] | None = None) -> list[dict[str, Any]]:
    """Return each row as the options of ``koilib fit``. Rows with the same files mask each other.

    ``files`` is a file's name or a pattern with ``*``, relative to the table. `chosen` gives the
    headings of any roles.
    """
    table = read_table(path, SCHEMA.mapped("", chosen or {}))
    table.require("name", "files", *_EPHEMERIS)
    table.check_unique("name", planet_key)
    found = {role: table.read(role) for role in (*_RANGES, "u1", "u2", "stellar_radius_err")}
    table.check("stellar_radius_err", found["stellar_radius_err"] < 0, "it cannot be negative")
    epoch, system = _epochs(table)
    ephemeris = np.c_[found["period"], epoch, found["duration"]]
    for column, values in zip(_EPHEMERIS, ephemeris.T, strict=True):
        table.check(column, ~np.isfinite(values), "every fit needs a finite number there")
    table.check("name", table.text("name") == "", "every fit needs a name")
    files = [_matching(pattern, path.parent) for pattern in table.text("files")]
    table.check("files", np.array([not matches for matches in files]), "no file matches it")
    pairs = {option: np.c_[found[a], found[b]] for option, (a, b) in _PAIRS.items()}
    siblings: dict[tuple[str, ...], list[int]] = {}
    for row, matches in enumerate(files):
        siblings.setdefault(tuple(matches), []).append(row)
    if len(most := max(siblings.values(), key=len)) > _MAX_SIBLINGS:
        raise InputError(
            f"{table.source}, row {table.rows[most[0]]}: {len(most):,} planets have these same "
            f"files; the limit for one star is {_MAX_SIBLINGS}."
        )
    fits = []
    for row, name in enumerate(table.text("name")):
        options: dict[str, Any] = {"name": str(name), "files": files[row], **system}
        options |= dict(zip(_EPHEMERIS, ephemeris[row].tolist(), strict=True))
        others = [other for other in siblings[tuple(files[row])] if other != row]
        options["mask"] = ephemeris[others].tolist()
        for option, values in pairs.items():
            if not np.isnan(values[row]).all():
                options[option] = values[row].tolist()
        fits.append(options)
    return fits
