"""A table that lists transits to fit."""

import glob
from pathlib import Path
from typing import Any

import numpy as np

from koilib.readers import quantities
from koilib.readers.formats import read_table
from koilib.readers.headers import Schema
from koilib.readers.identifiers import planet_key

SCHEMA = Schema(
    "batch",
    {
        "name": ("kepoi_name", "koi"),
        "files": ("file",),
        "period": ("koi_period",),
        "epoch": ("koi_time0bk",),
        "duration": ("koi_duration",),
        "u1": ("koi_ldm_coeff1",),
        "u2": ("koi_ldm_coeff2",),
        "stellar_radius": ("koi_srad",),
        "stellar_radius_err": ("koi_srad_err1",),
    },
    text=("name", "files"),
    max_rows=10_000,
)
_EPHEMERIS = ("period", "epoch", "duration")
_PAIRS = {
    "limb_darkening": ("u1", "u2"),
    "stellar_radius": ("stellar_radius", "stellar_radius_err"),
}


def read_batch(path: Path) -> list[dict[str, Any]]:
    """Return each row as the options of ``koilib fit``. Rows with the same files mask each other.

    ``files`` is a file's name or a pattern with ``*``, relative to the table.
    """
    table = read_table(path, SCHEMA)
    table.require("name", "files", *_EPHEMERIS)
    table.check_unique("name", planet_key)
    ephemeris = np.c_[
        quantities.PERIOD.read(table, "period"),
        table.numbers("epoch"),
        quantities.POSITIVE.read(table, "duration"),
    ]
    for column, values in zip(_EPHEMERIS, ephemeris.T, strict=True):
        table.check(column, ~np.isfinite(values), "every fit needs a finite number there")
    table.check("name", table.text("name") == "", "every fit needs a name")
    files = [
        [str(path.parent / name) for name in sorted(glob.glob(each, root_dir=path.parent))]  # noqa: PTH207
        for each in table.text("files")
    ]
    table.check("files", np.array([not each for each in files]), "no file matches it")
    pairs = {option: np.c_[table.numbers(a), table.numbers(b)] for option, (a, b) in _PAIRS.items()}
    siblings: dict[tuple[str, ...], list[int]] = {}
    for row, each in enumerate(files):
        siblings.setdefault(tuple(each), []).append(row)
    return [
        {"name": str(name), "files": files[row]}
        | dict(zip(_EPHEMERIS, ephemeris[row].tolist(), strict=True))
        | {"mask": [ephemeris[i].tolist() for i in siblings[tuple(files[row])] if i != row]}
        | {option: v[row].tolist() for option, v in pairs.items() if not np.isnan(v[row]).all()}
        for row, name in enumerate(table.text("name"))
    ]
