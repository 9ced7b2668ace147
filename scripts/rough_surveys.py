"""Random populations that no smooth prior expects, to find where an estimator stops measuring."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from koilib.core.rate_map import RateMap
from koilib.core.types import Array
from koilib.mocks.random_surveys import Population, random_population

FEATURES = ("pile-up", "edge", "isolated group", "few planets", "giants")
#: Where a survey of a month finds giants: days, and Earth radii.
_GIANT_GRID = np.geomspace(0.5, 13, 121), np.geomspace(4, 25, 81)


def _clump(grid: RateMap, period: float, radius: float, rng: np.random.Generator) -> Array:
    """Return one planet per star, in a clump 10-35% wide in period and 8-25% in radius."""
    across = np.log(grid.period / period)[:, None] / rng.uniform(0.1, 0.35)
    up = np.log(grid.radius / radius) / rng.uniform(0.08, 0.25)
    cells = np.exp(-(across**2 + up**2) / 2)
    return cells / cells.sum()


def _log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _giants(rng: np.random.Generator) -> RateMap:
    """Return 0.3% to 1.2% of hot Jupiters, in a pile-up on a floor that rises with period."""
    grid = RateMap(*_GIANT_GRID, np.empty(0))
    floor = grid.period[:, None] ** rng.uniform(0.5, 1.5) * expit((15 - grid.radius) / 1.2)
    clump = _clump(grid, rng.uniform(2.5, 5), rng.uniform(11, 15), rng)
    cells = rng.uniform(0.003, 0.012) * (clump + rng.uniform(0.05, 1) * floor / floor.sum())
    return replace(grid, draws=cells[None])


def rough_population(feature: str, rng: np.random.Generator) -> Population:
    """Draw a `random_population`, and give it one of `FEATURES`, which becomes its `shape`.

    A pile-up is a clump among the other planets. An edge ends them all, or the larger ones, at a
    sharp period. An isolated group is a clump of large planets, where there is no other. With few
    planets, the rate is 5% to 20% of the usual. Giants replace the population, inside 13 days.
    """
    smooth = random_population(rng)
    rate = smooth.rate
    cells, period, radius = rate.draws[0], rate.period[:, None], rate.radius
    if feature == "giants":
        return Population(_giants(rng), feature, "none", 1.0, rng.uniform(0.04, 0.12))
    if feature == "pile-up":
        at = _log_uniform(1, 30, rng)
        clump = _clump(rate, at, _log_uniform(1.2, 6, rng), rng)
        cells = cells + clump * rng.uniform(0.03, 0.12) * (at / 4) ** (2 / 3)
    elif feature == "edge":
        inner = rng.random() < 0.5
        beyond = period < rng.uniform(2, 8) if inner else period > rng.uniform(15, 60)
        cells = np.where(beyond & (radius > rng.choice([0, 1.8])), 0, cells)
    elif feature == "isolated group":
        at = _log_uniform(1, 80, rng)
        clump = _clump(rate, at, rng.uniform(5.5, 9), rng)
        cells = cells * (radius < 3.5) + clump * rng.uniform(0.01, 0.06) * (at / 4) ** (2 / 3)
    elif feature == "few planets":
        cells = cells * rng.uniform(0.05, 0.2)
    else:
        raise ValueError(f"{feature} is not one of {FEATURES}.")
    return replace(smooth, rate=replace(rate, draws=cells[None]), shape=feature)
