"""Each mission's quality flags, and named sets of them.

The bits are those that lightkurve gives from the Kepler Archive Manual and the TESS Science Data
Products Description Document.
"""

import re
from enum import IntFlag

import numpy as np

from koilib.core.types import Array
from koilib.readers.tables.numbers import sample, share_of_numbers
from koilib.readers.tables.table import Table


class Quality(IntFlag):
    """The flags of Kepler and K2 that koilib's masks use."""

    ATTITUDE_TWEAK = 1
    SAFE_MODE = 2
    COARSE_POINT = 4
    EARTH_POINT = 8
    DESATURATION = 32
    COSMIC_RAY = 128
    MANUAL_EXCLUDE = 256
    SENSITIVITY_DROPOUT = 1024
    IMPULSIVE_OUTLIER = 2048
    COLLATERAL_COSMIC_RAY = 8192
    DETECTOR_ANOMALY = 16384
    NO_DATA = 65536
    POSSIBLE_THRUSTER_FIRING = 524288
    THRUSTER_FIRING = 1048576


class TessQuality(IntFlag):
    """The flags of TESS that koilib's masks use."""

    ATTITUDE_TWEAK = 1
    SAFE_MODE = 2
    COARSE_POINT = 4
    EARTH_POINT = 8
    ARGABRIGHTENING = 16
    DESATURATION = 32
    COSMIC_RAY = 64
    MANUAL_EXCLUDE = 128
    IMPULSIVE_OUTLIER = 512
    COLLATERAL_COSMIC_RAY = 1024
    STRAY_LIGHT = 2048
    SCATTERED_LIGHT = 4096
    BAD_CALIBRATION = 16384
    QLP_LOW_PRECISION = 2**30


_DOUBTFUL = (
    Quality.COSMIC_RAY
    | Quality.SENSITIVITY_DROPOUT
    | Quality.IMPULSIVE_OUTLIER
    | Quality.COLLATERAL_COSMIC_RAY
    | Quality.POSSIBLE_THRUSTER_FIRING
)
_TESS_DOUBTFUL = (
    TessQuality.COSMIC_RAY
    | TessQuality.IMPULSIVE_OUTLIER
    | TessQuality.COLLATERAL_COSMIC_RAY
    | TessQuality.STRAY_LIGHT
    | TessQuality.SCATTERED_LIGHT
    | TessQuality.QLP_LOW_PRECISION
)
#: The default keeps flagged outliers, since the pipeline may have flagged a transit.
MASKS = {"none": 0, "default": sum(Quality) - _DOUBTFUL, "hard": sum(Quality)}
_TESS_MASKS = {"none": 0, "default": sum(TessQuality) - _TESS_DOUBTFUL, "hard": sum(TessQuality)}
#: What to add to each time system to get BKJD.
TIME_SYSTEMS = {"bkjd": 0.0, "bjd": -2454833.0, "mjd": -54832.5, "rjd": -54833.0, "btjd": 2167.0}


def _bits(table: Table) -> Array:
    """Return the flags as integers. lightkurve's CSV has MAST's in binary digits."""
    text = [cell.removesuffix(".0") for cell in table.text("quality").tolist()]
    if re.fullmatch("[01]*", "".join(text)) and 3 <= max(map(len, text)) <= 32:
        table.tell("the quality flags were read as binary digits")
        return np.array([int(cell or "0", 2) for cell in text])
    quality = np.nan_to_num(table.numbers("quality"))
    odd = (np.abs(quality - np.rint(quality)) > 0.01) | (np.abs(quality) > 2**32)
    table.check("quality", odd, "it must be a whole number of at most 32 bits")
    return np.rint(quality).astype(np.int64) % 2 ** min(8 * table.cells["quality"].itemsize, 32)


def flagged(table: Table, mission: str, mask: str) -> Array:
    """Return which rows a mask drops: by a mission's bits, CDIPS's letters, or a yes-or-no."""
    bad = ~np.isin(np.char.lower(table.text("rejected")), ("", "0", "0.0", "false"))
    if bad.mean() > 0.5:
        table.tell(f"{table.headings['rejected']} marks most points, so it was not used", warn=True)
        bad[:] = False
    if "quality" not in table:
        spare = {column: sample(table.cells[column]) for column in table.unread()}
        like = [k for k, x in spare.items() if 0.6 < np.mean(x == 0) < 1 and not np.any(x % 1)]
        hinted = [k for k in table.unread("qual|flag") if 0 < np.mean(table.text(k) != "0") < 0.4]
        table.doubt("quality", list(dict.fromkeys(hinted + like)) if mask != "none" else [])
    elif "G" in (text := table.text("quality")):
        bad |= ~np.isin(text, ("G", "0", ""))
    elif not share_of_numbers(table.cells["quality"], zeros=True) and (text != "").any():
        table.tell(f"{table.headings['quality']} holds no flags that koilib knows", warn=True)
    else:
        bad |= _bits(table) & (_TESS_MASKS if mission == "TESS" else MASKS)[mask] > 0
        table.tell(f"the quality flags were read as {mission}'s")
    return bad & (mask != "none")
