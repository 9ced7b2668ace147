"""Small array tools that several science modules share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import map_coordinates

from koilib.rounding import TIE, ranks

Array = NDArray[Any]

#: The percentiles of a median and its 68% interval.
PERCENTILES = (16, 50, 84)


def bilinear(table: Array, row: ArrayLike, column: ArrayLike) -> Array:
    """Interpolate `table` at fractional indices, holding its edge values outside it."""
    row, column = np.broadcast_arrays(row, column)
    values = map_coordinates(table, [row.ravel(), column.ravel()], order=1, mode="nearest")
    return values.reshape(row.shape)


def fractional_index(value: ArrayLike, nodes: Array) -> Array:
    """Return where each value lies among increasing `nodes`, counted in nodes."""
    index = np.interp(np.asarray(value, float), nodes, np.arange(len(nodes), dtype=float))
    # A value on a node takes nothing from the next, so that a table's 0 stays 0.
    node = np.rint(index)
    return np.where(np.abs(index - node) < TIE, node, index)[()]


def weighted_quantile(values: Array, weights: Array, levels: ArrayLike) -> Array:
    """Return quantiles of `values`, each counted in proportion to its weight."""
    order = np.lexsort((weights, ranks(values)))
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(np.asarray(levels, float), below / weights.sum(), values[order])


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Any:
    """Divide, giving NaN where the denominator is zero."""
    return np.divide(numerator, np.where(np.equal(denominator, 0), np.nan, denominator))
