"""The radius valley's place at each period, and its slope."""

import numpy as np

from koilib.core.rate_map import Range, RateMap
from koilib.core.types import Array


def valley_radii(posterior: RateMap, within: Range = (1.35, 2.5)) -> Array:
    """Return the radius of the deepest dip, per unit ln r, in each draw (rows) and period cell.

    It is NaN where the rate has no local minimum `within` those radii.
    """
    y, log_rate = np.log(posterior.radius), np.log(posterior.density + 1e-30)
    rise = np.diff(log_rate, axis=-1)
    allowed = (within[0] < posterior.radius[1:-1]) & (posterior.radius[1:-1] < within[1])
    dips = (rise[..., :-1] < 0) & (rise[..., 1:] > 0) & allowed
    deepest = np.argmin(np.where(dips, log_rate[..., 1:-1], np.inf), axis=-1)[..., None]
    before, after = (np.take_along_axis(rise, deepest + k, -1)[..., 0] for k in (0, 1))
    found = dips.any(axis=-1)
    # The vertex of the parabola through the lowest cell and its neighbours.
    shift = -(before + after) / np.where(found, 2 * (after - before), np.nan)
    return np.exp(y[deepest[..., 0] + 1] + shift * (y[1] - y[0]))


def valley_slope(posterior: RateMap, period: Range = (3.0, 40.0)) -> Array:
    """Return d ln r / d ln P of the valley in each draw; NaN unless most periods have a valley."""
    used = (period[0] <= posterior.period) & (posterior.period <= period[1])
    x, y = np.log(posterior.period[used]), np.log(valley_radii(posterior)[:, used])
    slopes = np.full(len(y), np.nan)
    for draw, found in enumerate(np.isfinite(y)):
        if found.sum() > max(len(x) / 2, 2):
            slopes[draw] = np.polyfit(x[found], y[draw, found], 1)[0]
    return slopes
