"""The radius valley's place at each period, and its slope."""

import warnings

import numpy as np

from koilib.core.errors import KoilibWarning
from koilib.core.rate_map import Range, RateMap
from koilib.core.types import Array

#: A map has a valley if more than this share of its draws have one.
LEAST_SHARE = 0.9


def valley_radii(posterior: RateMap, within: Range = (1.35, 2.5)) -> Array:
    """Return the radius of the deepest dip in the rate per unit ln r.

    Parameters
    ----------
    posterior : RateMap
    within : tuple of float
        The radii between which to look, in Earth radii.

    Returns
    -------
    ndarray
        Earth radii, for each draw (rows) and period cell; NaN where there is no local minimum.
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
    """Fit a power law to the `valley_radii` of each draw, by least squares.

    This is biased, and warns so: in a fitted map, flat and rising valleys come out as falling.

    Parameters
    ----------
    posterior : RateMap
    period : tuple of float
        The periods to fit, in days.

    Returns
    -------
    ndarray
        d ln r / d ln P in each draw; NaN unless most of those periods have a valley.
    """
    warnings.warn(
        "valley_slope is biased: in a fitted map, flat and rising valleys come out as falling, "
        "with intervals that exclude the truth. Do not quote it.",
        KoilibWarning,
        stacklevel=2,
    )
    used = (period[0] <= posterior.period) & (posterior.period <= period[1])
    x, y = np.log(posterior.period[used]), np.log(valley_radii(posterior)[:, used])
    slopes = np.full(len(y), np.nan)
    for draw, found in enumerate(np.isfinite(y)):
        if found.sum() > max(len(x) / 2, 2):
            slopes[draw] = np.polyfit(x[found], y[draw, found], 1)[0]
    return slopes


def slope_interval(slopes: Array) -> tuple[float, float, float] | None:
    """Return the median of the draws of `valley_slope`, and the ends of their 68% interval.

    The result is None unless over `LEAST_SHARE` of the draws have a valley.
    """
    if np.isfinite(slopes).mean() <= LEAST_SHARE:
        return None
    middle, low, high = np.nanpercentile(slopes, [50, 16, 84]).tolist()
    return middle, low, high
