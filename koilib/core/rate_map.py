"""A posterior for planets per star over period and radius."""

from dataclasses import dataclass

import numpy as np

from koilib.core.types import Array

Range = tuple[float, float]
EVERYTHING: Range = (0.0, np.inf)


def _inside(edges: Array, limits: Range) -> Array:
    """Return the share of each cell, in the logarithm, that lies within the limits."""
    low, high = np.clip(limits, edges[0], edges[-1])
    return np.diff(np.log(np.clip(edges, low, high))) / np.diff(np.log(edges))


@dataclass(frozen=True, eq=False, repr=False)
class RateMap:
    """Planets per star in each cell of a grid, even in log P and log r within a cell."""

    #: Days.
    period_edges: Array
    #: Earth radii.
    radius_edges: Array
    #: Shape (draws, periods, radii).
    draws: Array

    @property
    def period(self) -> Array:
        """The cells' centres, days."""
        return np.sqrt(self.period_edges[1:] * self.period_edges[:-1])

    @property
    def radius(self) -> Array:
        """The cells' centres, Earth radii."""
        return np.sqrt(self.radius_edges[1:] * self.radius_edges[:-1])

    @property
    def density(self) -> Array:
        """The draws as planets per star per unit ln P and ln r."""
        widths = (np.diff(np.log(edges)) for edges in (self.period_edges, self.radius_edges))
        return self.draws / np.outer(*widths)

    def between(self, period: Range = EVERYTHING, radius: Range = EVERYTHING) -> Array:
        """Return each draw's planets per star in a box."""
        by_period = self.draws @ _inside(self.radius_edges, radius)
        return by_period @ _inside(self.period_edges, period)

    def by_period(self, radius: Range = EVERYTHING) -> Array:
        """Return each draw's (rows) planets per star per dex of period, in a range of radius."""
        by_period = self.draws @ _inside(self.radius_edges, radius)
        return by_period / np.diff(np.log10(self.period_edges))
