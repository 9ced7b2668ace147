"""Linear interpolation in tables."""

import numpy as np
import scipy  # which loads ndimage on its first use; many chapters never need it
from numpy.typing import ArrayLike

from koilib.core.rounding import TIE
from koilib.core.types import Array


def bilinear(table: Array, row: ArrayLike, column: ArrayLike) -> Array:
    """Interpolate `table` at fractional indices, holding its edge values outside it."""
    row, column = np.broadcast_arrays(row, column)
    places = [row.ravel(), column.ravel()]
    values = scipy.ndimage.map_coordinates(table, places, order=1, mode="nearest")
    return values.reshape(row.shape)


def fractional_index(value: ArrayLike, nodes: Array) -> Array:
    """Return where each value lies among increasing `nodes`, counted in nodes."""
    index = np.interp(np.asarray(value, float), nodes, np.arange(len(nodes), dtype=float))
    # A value on a node takes nothing from the next, so that a table's 0 stays 0.
    node = np.rint(index)
    return np.where(np.abs(index - node) < TIE, node, index)[()]
