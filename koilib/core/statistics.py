"""Percentiles, weighted quantiles and ratios."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from koilib.core.rounding import ranks
from koilib.core.types import Array

#: The percentiles of a median and its 68% interval.
PERCENTILES = (16, 50, 84)


def interval_about(value: float, draws: Array) -> tuple[float, float]:
    """Return the draws' 68% interval, moved so that their median is at a non-negative value."""
    lower, median, upper = np.percentile(draws, PERCENTILES) if draws.size else [np.nan] * 3
    return float(max(value - (median - lower), 0)), float(value + (upper - median))


def weighted_quantile(values: Array, weights: Array, levels: ArrayLike) -> Array:
    """Return quantiles of `values`, each counted in proportion to its weight."""
    order = np.lexsort((weights, ranks(values)))
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.asarray(levels, float), below / weights.sum(), values[order])


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Any:
    """Divide, giving NaN where the denominator is zero."""
    return np.divide(numerator, np.where(np.equal(denominator, 0), np.nan, denominator))
