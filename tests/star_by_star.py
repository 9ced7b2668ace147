"""DR25's completeness by a plain loop over stars, for the tests and benchmarks of the fast one."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, RegularGridInterpolator
from scipy.stats import beta, binom

from koilib.completeness.pipeline import noise_slopes, passes_vetting
from koilib.core.constants import EARTH_SUN_RATIO, ONE_DAY_ORBIT
from koilib.core.survey import CDPP_HOURS

MES = np.geomspace(1, 300, 200)
QUANTILES = (np.arange(100) + 0.5) / 100


def three_transits(period, span, duty):
    fewer = int(span / period)
    chances = [binom.sf(3, n, duty) + 0.75 * binom.pmf(3, n, duty) for n in (fewer, fewer + 1)]
    return np.interp(span / period, [fewer, fewer + 1], chances)


def one_star(star, model, periods, radii):
    """Return a star's transit probabilities, and its efficiency before and after vetting."""
    radius, mass, span, duty = (
        x[0] for x in (star.radius, star.mass, star.dataspan, star.dutycycle)
    )
    long, short = (slope[0] for slope in noise_slopes(star))
    held = [
        np.clip(x, nodes[0], nodes[-1])
        for x, nodes in zip((long, short), model.slopes, strict=True)
    ]
    by_slope = RegularGridInterpolator(model.slopes, model.by_slope)(held)[0]
    base = np.array([np.interp(radius, model.radius, column) for column in model.base.T])
    a = 5.3247 * long**2 + 3.6230 * long + 2.7537
    b = -0.28825 * long**2 - 0.11846 * long + 0.45068
    smeared = MES[:, None] * beta.ppf(QUANTILES, a, b)
    mu = np.sqrt(1 - QUANTILES)[:, None]
    mean_brightness = np.mean(1 - (1 - mu ** (np.arange(1, 5) / 2)) @ star.limb_darkening[0])
    depth = 1e6 * (radii * EARTH_SUN_RATIO / radius) ** 2 / mean_brightness

    found = []
    for period_bin, (per_transit, per_slope, constant) in enumerate(
        model.coefficients.swapaxes(1, 2)
    ):
        transits = span * duty / model.middle[period_bin]
        nodes = np.clip(base + constant + per_slope * by_slope + per_transit * transits, 0, 1)
        curve = CubicHermiteSpline(model.mes, nodes, np.gradient(nodes, model.mes))
        inside = np.clip(curve(np.clip(smeared, *model.mes[[0, -1]])), 0, 1)
        found.append(
            np.where(smeared > model.mes[-1], 1, inside * np.minimum(smeared / model.mes[0], 1))
        )

    distance = ONE_DAY_ORBIT * np.cbrt(mass * periods**2) / radius
    efficiency = np.empty((2, len(periods), len(radii)))
    for row, period in enumerate(periods):
        hours = 24 * period / np.pi * np.arcsin(min(1 / distance[row], 1))
        noise = np.interp(hours, CDPP_HOURS, star.cdpp_by_duration[0])
        mes = 1.003 * depth / noise * np.sqrt(span * duty / period)
        search = found[np.sum(round(period, 6) > model.longest[:-1])]
        window = three_transits(period, span, duty)
        for kind, chance in enumerate((search, search * passes_vetting(period, smeared))):
            efficiency[kind, row] = window * np.interp(mes, MES, chance.mean(axis=1))
    return np.minimum(1 / distance, 1), efficiency


def star_by_star(stars, model, periods, radii):
    """Return the mean efficiency by period and radius, before and after vetting."""
    total, weight = 0, 0
    for row in range(len(stars)):
        transits, efficiency = one_star(stars.select([row]), model, periods, radii)
        total, weight = total + transits[:, None] * efficiency, weight + transits[:, None]
    return total / weight
