"""The habitable-zone rate from the candidates in the zone alone, with no period model."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from koilib.arrays import PERCENTILES
from koilib.habitable import HabitableZones
from koilib.recovery import Detection, RecoveryGrid
from koilib.survey import Planets, Survey

_GROUPS, _NODES = 8, 16


class ZoneCount(NamedTuple):
    """What a survey saw of its stars' habitable zones."""

    #: Candidates, each counted by its chance of being real and in the range of radius.
    seen: float
    #: Detections expected of one planet per star, even in log period and log radius.
    exposure: float
    #: Planets per star: the posterior median under Jeffreys's prior, and its 68% interval.
    rate: float
    interval: tuple[float, float]


def count_in_zones(
    survey: Survey,
    detection: Detection,
    zones: HabitableZones,
    inside: Planets,
    low: float = 0.5,
    high: float = 1.4,
) -> ZoneCount:
    """Return the rate between two radii that the candidates `inside` their stars' zones imply.

    Small stars have both the closest zones and the deepest transits, so the stars are taken in
    groups with similar zones, each with its own efficiency.
    """
    nodes = (np.arange(_NODES) + 0.5) / _NODES
    radius, exposure = low * (high / low) ** nodes, 0.0
    for rows in np.array_split(np.argsort(zones.inner), min(_GROUPS, len(zones.inner))):
        stars, inner, outer = survey.stars.select(rows), zones.inner[rows], zones.outer[rows]
        period = (inner[:, None] * (outer / inner)[:, None] ** nodes).ravel()
        searched = period[(survey.min_period <= period) & (period <= survey.max_period)]
        grid = detection
        if not isinstance(grid, RecoveryGrid):
            grid = RecoveryGrid.from_stars(stars, grid, survey.min_period, survey.max_period)
        found = grid(grid.period[:, None], radius).mean(axis=1)
        found = np.interp(np.log(searched), np.log(grid.period), found)
        exposure += float(stars.transit_probability(searched) @ found) / _NODES
    count = float((1 - inside.fpp) @ inside.kernels.mass(np.array([low, high]))[:, 0])
    quantiles = gammaincinv(count + 0.5, np.array(PERCENTILES) / 100)
    lower, median, upper = (quantiles / (exposure or np.nan)).tolist()
    return ZoneCount(count, exposure, median, (lower, upper))
