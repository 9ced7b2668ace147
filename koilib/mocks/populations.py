"""Known radius functions, for mock surveys to observe (§5.3)."""

from collections.abc import Callable

import numpy as np

from koilib.core.density import EDGES, RADIUS, integrate
from koilib.core.types import Array


def true_rate(
    shape: Callable[[Array], Array], npps: float = 3.0, low: float = 0.3, high: float = 4.0
) -> Array:
    """Return `shape`, a function of radius, as a rate on the radius grid.

    It has `npps` planets per star, all from `low` to `high` Earth radii.
    """
    inside = np.diff(np.clip(EDGES, low, high)) / np.diff(EDGES)
    rate = shape(np.clip(RADIUS, low, high)) * inside
    return npps * rate / integrate(rate)


def broken_power_law(
    npps: float = 3.0, knee: float = 1.5, below: float = -0.5, above: float = -3.0
) -> Array:
    """Return the paper's test population: r^`below` up to `knee`, then r^`above`, on 0.3–4 R⊕.

    The rate is on the radius grid, and has `npps` planets per star.
    """
    return true_rate(lambda r: (r / knee) ** np.where(r < knee, below, above), npps)


def log_normal_peaks(*peaks: tuple[float, float, float], npps: float = 3.0) -> Array:
    """Return a sum of log-normal peaks, each (radius, width in ln r, share), on 0.3–4 R⊕.

    The rate is on the radius grid, and has `npps` planets per star.
    """

    def shape(r: Array) -> Array:
        bumps = [share / w * np.exp(-0.5 * (np.log(r / at) / w) ** 2) for at, w, share in peaks]
        return np.sum(bumps, axis=0) / r

    return true_rate(shape, npps)


def example_populations() -> dict[str, Array]:
    """Return the true rates on which the book tests its estimators."""
    return {
        "broken power law": broken_power_law(),
        "single peak": log_normal_peaks((1.3, 0.4, 1), npps=2.0),
        "two peaks": log_normal_peaks((1.25, 0.17, 0.55), (2.4, 0.17, 0.45), npps=2.0),
        "steep rise": true_rate(lambda r: r**-1.5, npps=4.0),
    }
