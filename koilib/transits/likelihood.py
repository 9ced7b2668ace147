"""The likelihood of a folded transit, at a cost that does not grow with the data."""

from typing import Protocol

import numpy as np

from koilib.core.types import Array
from koilib.transits.model import LOG_RATIOS, TransitModel
from koilib.transits.windows import Windows

_NODES = 241
_CHUNK = 20_000


def prior_bounds(period: float, duration: float) -> Array:
    """Return the lower and upper limits (rows) of the four parameters' flat priors.

    The middle may move by half the given duration, in days, and the duration may shrink
    fourfold or double.
    """
    longest = min(2 * duration, 0.45 * period)
    return np.array(
        [
            [-duration / 2, LOG_RATIOS[0], 0, np.log(duration / 4)],
            [duration / 2, LOG_RATIOS[-1], 0.999, np.log(longest)],
        ]
    )


def _hat_integral(x: Array) -> Array:
    x = np.clip(x, -1, 1)
    return x - x * np.abs(x) / 2


def exposure_design(grid: Array, offset: Array, exposure: Array) -> Array:
    """Return the weights with which each exposure (rows) averages a curve on an even grid.

    `grid`, the exposures' middles `offset` and their lengths are all in days.
    """
    step = grid[1] - grid[0]
    x, half = (offset[:, None] - grid) / step, exposure[:, None] / (2 * step)
    return (_hat_integral(x + half) - _hat_integral(x - half)) / (2 * half)


class TransitLikelihood(Protocol):
    """ln L of rows of transit parameters."""

    model: TransitModel
    bounds: Array

    def __call__(self, theta: Array) -> Array:
        """Return ln L of each row; -inf outside the priors."""


class FoldedLikelihood:
    """ln L of transit parameters, with a constant baseline marginalized.

    The model is needed only on a short grid of phases. Each exposure's flux is linear in the
    grid's values, so χ² is a quadratic form in them, whose matrix is summed over the data once.
    """

    def __init__(self, windows: Windows, model: TransitModel, period: float, duration: float):
        self.model, self.period = model, period
        self.bounds = prior_bounds(period, duration)
        self.grid = np.linspace(-1.5, 1.5, _NODES) * duration
        weight = windows.error**-2.0
        lost = np.average(windows.flux, weights=weight) - windows.flux
        square, self._linear, mean = np.zeros((_NODES, _NODES)), np.zeros(_NODES), np.zeros(_NODES)
        for start in range(0, len(weight), _CHUNK):
            rows = slice(start, start + _CHUNK)
            design = exposure_design(self.grid, windows.offset[rows], windows.exposure[rows])
            square += (design.T * weight[rows]) @ design
            self._linear += (weight * lost)[rows] @ design
            mean += weight[rows] @ design
        self._square = square - np.outer(mean, mean) / weight.sum()

    def _allowed(self, theta: Array) -> Array:
        return np.all((self.bounds[0] <= theta) & (theta <= self.bounds[1]), axis=1)

    def _dip(self, theta: Array) -> Array:
        return self.model.dip(theta, self.period, self.grid)

    def __call__(self, theta: Array) -> Array:
        """Return ln L of each row, less that of no transit; -inf outside the priors."""
        allowed = self._allowed(theta)
        lost = self._dip(theta[allowed])
        value = np.full(len(theta), -np.inf)
        value[allowed] = np.einsum("ij,ij->i", lost, self._linear - 0.5 * lost @ self._square)
        return value


class DarkeningLikelihood(FoldedLikelihood):
    """The same, with u1 and u2 as a fifth and a sixth parameter.

    Their prior is flat wherever the star is positive and fades toward its limb.
    """

    def __init__(self, windows: Windows, model: TransitModel, period: float, duration: float):
        super().__init__(windows, model, period, duration)
        self._basis = [TransitModel(u) for u in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))]

    def _allowed(self, theta: Array) -> Array:
        u1, u2 = theta[:, 4:].T
        return super()._allowed(theta[:, :4]) & (u1 > 0) & (u1 + u2 < 1) & (u1 + 2 * u2 > 0)

    def _dip(self, theta: Array) -> Array:
        # The light that is blocked is linear in u1 and u2, and so is the star's whole light.
        u1, u2 = theta[:, 4:5], theta[:, 5:6]
        even, linear, square = (x.dip(theta[:, :4], self.period, self.grid) for x in self._basis)
        blocked = (1 - u1 - u2) * even + 2 / 3 * u1 * linear + 5 / 6 * u2 * square
        return blocked / (1 - u1 / 3 - u2 / 6)
