"""Find and open a light curve's files."""

import glob
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from koilib.core.errors import InputError
from koilib.readers.tables.formats import read_table
from koilib.readers.tables.headers import Schema
from koilib.readers.tables.numbers import number_or_none
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table
from koilib.readers.tables.text import decode, read_bytes

SCHEMA = Schema(
    "light curve",
    roles("time flux flux_err quality rejected pointing exposure star band"),
    max_rows=5_000_000,
    positional=("time", "flux", "flux_err"),
)
_AAVSO = re.compile(rb"^\W{0,3}#\s*TYPE\s*=\s*(EXOPLANET|EXTENDED)", re.IGNORECASE | re.MULTILINE)
MAX_BANDS = 20


def expand(files: str | Path | Sequence[str | Path]) -> list[Path]:
    """Return the files that names and patterns stand for, since not every shell expands them."""
    paths: list[Path] = []
    for name in map(str, [files] if isinstance(files, str | Path) else files):
        pattern = re.search(r"[*?\[]", name) and not Path(name).exists()
        found = sorted(glob.glob(name, recursive=True)) if pattern else [name]  # noqa: PTH207
        if not found:
            raise InputError(f"No file matches {name}.")
        paths += map(Path, found)
    return paths


def _read_aavso(text: str, schema: Schema, name: str) -> Table:
    """Read either AAVSO report. Both fix the order of their fields, and need no headings."""
    lines = text.split("\n")
    pairs = (line[1:].partition("=") for line in lines if line.startswith("#"))
    given = {key.strip().upper(): value.strip() for key, _, value in pairs}
    delimiter = given.get("DELIM", ",")
    delimiter = {"comma": ",", "tab": "\t", "": None}.get(delimiter.lower(), delimiter)  # type: ignore[assignment]
    dates = given.get("DATE_TYPE", given.get("DATE", "JD")).upper()[:20]
    if "JD" not in dates:
        raise InputError(f"{name} has its dates as {dates}; koilib needs Julian dates.")
    if given.get("TYPE", "").upper().startswith("EXTENDED"):
        headings = ["star", dates, "mag", "mag_err", "band"]
    elif (kind := given.get("MEASUREMENT_TYPE", "").lower()) in ("rflux", "rnflux", "dmag"):
        headings = [dates, "mag" if kind == "dmag" else "flux", "error"]
    else:
        raise InputError(f"{name} needs a line #MEASUREMENT_TYPE= with Rflux, Rnflux or Dmag.")

    def cell(field: str) -> str:  # "<" marks an upper limit
        return "" if field.strip().lower() in ("na", "n/a") or "<" in field else field.strip()

    rows = (
        (number, [cell(field) for field in line.split(delimiter)[: len(headings)]])
        for number, line in enumerate(lines, 1)
        if not line.upper().startswith(("#", "DATE", f"NAME{delimiter}"))
    )
    headings[headings.index(dates)] = next(x for x in ("BJD", "HJD", "JD") if x in dates)
    table = Table.from_rows(name, schema, headings, rows)
    table.keywords.update(
        STAR_NAME=given.get("STAR_NAME", ""), SHUTTER=given.get("EXPOSURE_TIME", "")
    )
    return table


def open_light_curve(path: Path, chosen: Mapping[str, str]) -> Table:
    """Return a file's columns, given the headings that the user chose for any roles."""
    content, schema = read_bytes(path), SCHEMA.mapped("", chosen)
    if _AAVSO.search(content[:200_000].replace(b"\0", b"").replace(b"\r", b"\n")):
        return _read_aavso(decode(content, path.name)[0], schema, path.name)
    table = read_table(path, schema)
    table.require("time", "flux")
    if table.headings["time"].isdigit() and "band" not in chosen:
        # With no header, a column of a few words names the instruments, as in juliet's files.
        for column in table.unread():
            words = np.unique(table.text(column))
            if len(words) <= MAX_BANDS and all(number_or_none(word) is None for word in words):
                return table.with_role("band", column)
    return table


def keyword(table: Table, *names: str) -> float | None:
    """Return the first of some keywords of a file's header that is a finite number."""
    values = (number_or_none(table.keywords.get(name, "")) for name in names)
    return next((value for value in values if value is not None and np.isfinite(value)), None)
