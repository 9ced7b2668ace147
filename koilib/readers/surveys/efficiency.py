"""A user's detection curve."""

import numpy as np

from koilib.completeness.detection import TabulatedCurve
from koilib.core.errors import InputError
from koilib.core.rounding import RESIDUE, ranks
from koilib.readers.tables.headers import Schema
from koilib.readers.tables.registry import roles
from koilib.readers.tables.table import Table

CURVE = Schema(
    "detection", roles("snr=threshold efficiency"), (), 100_000, positional=("snr", "efficiency")
)


def to_curve(table: Table) -> TabulatedCurve:
    """Check a table of SNR and efficiency."""
    table.require("snr", "efficiency")
    table.note_reading(CURVE.columns)
    table.check_unique("snr", str)
    snr, efficiency = table.read("snr"), table.read("efficiency")
    rows = np.flatnonzero(table.complete({"snr": snr, "efficiency": efficiency}))
    # Two rows at one SNR are a step up.
    rows = rows[np.lexsort((efficiency[rows], ranks(snr[rows])))]
    efficiency = np.where(efficiency < RESIDUE, 0, efficiency)
    if not efficiency[rows].any():
        raise InputError(f"{table.source}: every efficiency is 0, so nothing could be detected.")
    return TabulatedCurve(np.sort(snr[rows]), efficiency[rows])
