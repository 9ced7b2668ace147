"""Results that koilib computed beforehand, because they need a download or take minutes."""

import json
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from koilib.core.radius_function import RadiusFunction
from koilib.datasets.shipped import DATA

RECORD, BLIND_RUN = DATA / "paper_record.json", DATA / "blind_run.json"


@cache
def paper_record() -> dict[str, Any]:
    """Return the headline numbers, curve and scorecard that ``make record`` last wrote."""
    return json.loads(RECORD.read_text(encoding="utf-8"))


def recorded_function() -> RadiusFunction:
    """Return the recorded curve and its band. It has no draws, and so no intervals."""
    curve = paper_record()["curve"]
    rate, raw, low, high = (np.array(curve[name]) for name in ("rate", "raw", "low", "high"))
    return RadiusFunction(rate, raw, low, high, np.empty((0, len(rate))))


def star_choices(stars: dict[str, Any] | None = None, inner: bool = False) -> pd.DataFrame:
    """Return a row for each recorded choice of M dwarfs, from the record's `stars`.

    `rate`, `low` and `high` are planets of 1 to 4 Earth radii per star inside 150 days, or if
    `inner`, 50. `shared` counts the stars that are also in `M_phot`.
    """
    stars = stars or paper_record()["stars"]
    rates = [choice["inner" if inner else "rate"] for choice in stars["choices"]]
    table = pd.DataFrame(stars["counted"]["choices"])
    return table.join(pd.DataFrame(rates, columns=["rate", "low", "high"]))


def blind_run() -> dict[str, Any]:
    """Return the estimators' scores on random populations, from ``scripts/blind_run.py``."""
    return json.loads(BLIND_RUN.read_text(encoding="utf-8"))
