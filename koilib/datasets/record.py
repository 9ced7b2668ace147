"""Results that koilib computed beforehand, because they need a download or take minutes."""

import json
from functools import cache
from typing import Any

import numpy as np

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


def blind_run() -> dict[str, Any]:
    """Return the estimators' scores on random populations, from ``scripts/blind_run.py``."""
    return json.loads(BLIND_RUN.read_text(encoding="utf-8"))
