"""Aligning transits whose times vary, without letting noise sharpen them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from koilib.core.types import Array
from koilib.transits.lightcurve import Ephemeris, LightCurve
from koilib.transits.likelihood import exposure_design, prior_bounds
from koilib.transits.model import TransitModel
from koilib.transits.posterior import Timing
from koilib.transits.search import best_fit, drop_outliers
from koilib.transits.timing import FALSE_ALARM, Forecast, Stopwatch, estimate_times
from koilib.transits.windows import Windows, cut_windows

MIN_TRANSITS = 3
#: Of all the transits together, with the line under each left free.
MIN_SNR = 6.0
#: Days. Less changes no radius, and is within what an imperfect transit shape can cause.
MIN_RMS = 20 / 86400
_ROUNDS = 4
_NODES = 241


@dataclass(frozen=True, eq=False)
class Alignment:
    """Windows centred on each transit's likeliest time, and what is still unsure of those times."""

    ephemeris: Ephemeris
    windows: Windows
    theta: Array
    #: The windows' transit numbers, to which the next two belong.
    number: Array
    #: The prior of each transit's offset in its window.
    forecast: Forecast
    #: Its posterior's standard deviation, days.
    spread: Array
    #: The factor on the errors for noise on the time scale of ingress; not yet applied.
    noise: float


class MarginalLikelihood:
    """ln L of transit parameters, with each transit's time and a constant baseline marginalized.

    A transit moved to its best time fits its own noise, which sharpens and deepens the fold. So
    each one's likelihood is summed over a row of times, weighted by what the others forecast.
    """

    def __init__(self, aligned: Alignment, windows: Windows, model: TransitModel):
        days = aligned.ephemeris.duration / 24
        self.model, self.period = model, aligned.ephemeris.period
        self.bounds = prior_bounds(self.period, days)
        self.grid = np.linspace(-1, 1, _NODES) * (days + windows.exposure.max() / 2)
        number, index = np.unique(windows.number, return_inverse=True)
        rows = np.searchsorted(aligned.number, number)
        self._mean, self._variance = aligned.forecast.mean[rows], aligned.forecast.variance[rows]
        count = int(np.clip(1500 // len(number), 9, 25))
        self._shifts = np.outer(np.linspace(-4, 4, count), aligned.spread[rows])

        kind = np.unique(np.round(np.log(windows.exposure) / 0.1), return_inverse=True)[1]
        exposures = np.bincount(kind, windows.exposure) / np.bincount(kind)
        self._smear = np.vstack(
            [
                exposure_design(self.grid, self.grid, np.full(_NODES, exposure))
                for exposure in exposures
            ]
        )
        weight, size = windows.error**-2.0, len(self._smear)
        lost = np.average(windows.flux, weights=weight) - windows.flux

        def place(offset: Array) -> tuple[Array, Array]:
            x = np.interp(offset, self.grid, np.arange(_NODES))
            left = np.minimum(x.astype(int), _NODES - 2)
            return left + _NODES * kind, x - left

        # An exposure interpolates the smeared dip s, so χ² is linear in s, s² and (Δs)².
        blocks = []
        for shift in self._shifts:
            at, f = place(windows.offset - shift[index])
            terms = np.array([lost * (1 - f), lost * f, (f - 1) / 2, -f / 2, f * (1 - f) / 2])
            columns = np.r_[at, at + 1, size + at, size + at + 1, 2 * size + at]
            entries = (weight * terms).ravel(), (np.tile(index, 5), columns)
            blocks.append(sparse.csr_array(entries, shape=(len(number), 3 * size)))
        self._terms = sparse.vstack(blocks, format="csr")
        at, f = place(windows.offset)
        mean = np.bincount(np.r_[at, at + 1], np.r_[weight * (1 - f), weight * f], size)
        self._baseline = mean / np.sqrt(weight.sum())

    def __call__(self, theta: Array) -> Array:
        """Return ln L of each row, up to a constant; -inf outside the priors."""
        allowed = np.all((self.bounds[0] <= theta) & (theta <= self.bounds[1]), axis=1)
        inside, value = theta[allowed], np.full(len(theta), -np.inf)
        parts = []
        for rows in np.array_split(inside, len(inside) // 64 + 1):
            dip = self._smear @ self.model.dip(rows * [0, 1, 1, 1], self.period, self.grid).T
            log = self._terms @ np.vstack([dip, dip**2, np.diff(dip, axis=0, append=0) ** 2])
            log = log.reshape(*self._shifts.shape, len(rows))
            away = (self._shifts - self._mean)[..., None] - rows[:, 0]
            log -= away**2 / (2 * self._variance[:, None])
            top = log.max(axis=0)
            by_transit = top + np.log(np.exp(np.maximum(log - top, -50)).sum(axis=0))
            parts.append(by_transit.sum(axis=0) + (self._baseline @ dip) ** 2 / 2)
        value[allowed] = np.concatenate(parts)
        return value


def _likeliest(likelihood: MarginalLikelihood, start: Array) -> Array:
    low, high = likelihood.bounds
    steps = 1e-5 * np.vstack([np.zeros(4), np.eye(4)])

    def cost(x: Array) -> tuple[float, Array]:
        theta = low + (x + steps) * (high - low)
        value = ((theta[:, 2] - 0.5) / 0.3) ** 2 / 2 - likelihood(theta)  # as in `best_fit`
        return value[0], (value[1:] - value[0]) / 1e-5

    x = np.clip((start - low) / (high - low), 0.001, 0.999)
    options = {"maxfun": 60, "ftol": 1e-7}
    found = minimize(cost, x, jac=True, bounds=[(0.001, 0.999)] * 4, options=options)
    return low + found.x * (high - low)


def _stopwatch(windows: Windows, model: TransitModel, theta: Array, period: float) -> Stopwatch:
    flux = model.shape(theta, period)
    return Stopwatch(windows, lambda x: flux(x, windows.exposure), float(np.exp(theta[3])))


def _line(number: Array, late: Array, error: Array) -> Array:
    return np.polyfit(number, late, 1, w=1 / error)


def _align(
    light_curve: LightCurve,
    ephemeris: Ephemeris,
    others: Sequence[Ephemeris],
    model: TransitModel,
    watch: Stopwatch,
    theta: Array,
) -> tuple[Alignment, Timing, Stopwatch]:
    """Take turns at the times and the shape. Also return the aligned stopwatch."""
    start, noise = np.full(len(watch.number), theta[0]), 1.0
    for turn in range(_ROUNDS):
        times, number, snr = estimate_times(watch, start), watch.number, watch.snr
        spread = np.sqrt(times.variance)
        slope, shift = _line(number, times.mean, np.hypot(spread, times.mean.std()))
        line, period = shift + slope * number, ephemeris.period + slope
        # The baseline is taken clear of wherever the transit may still be.
        hours = min(24 * (np.exp(theta[3]) + 3 * np.median(spread)), 5.9 * period)
        ephemeris, late = Ephemeris(period, ephemeris.epoch + shift, hours), times.mean - line
        windows = cut_windows(light_curve, ephemeris, others, (number, late))
        theta = np.r_[0, theta[1:]]
        if turn == 0:  # the fold's shape may be far from the transit's
            theta = np.r_[0, best_fit(windows, model, ephemeris).theta[1:]]
        forecast = Forecast(times.forecast.mean - times.mean, times.forecast.variance)
        aligned = Alignment(ephemeris, windows, theta, number, forecast, spread, noise)
        clean = drop_outliers(windows, model.flux(theta, period, windows.offset, windows.exposure))
        clean = replace(clean, error=clean.error * noise)
        theta = np.r_[0, _likeliest(MarginalLikelihood(aligned, clean, model), theta)[1:]]
        judge = _stopwatch(windows, model, theta, period)
        noise = judge.noise()[0]
        watch = _stopwatch(replace(windows, error=windows.error * noise), model, theta, period)
        start = late[np.searchsorted(number, watch.number)]
        if len(start) < MIN_TRANSITS:
            break
    # The part of the times' variance that the noise hides is in their posteriors' width.
    erratic = max(np.median(times.variance - times.forecast.variance / 2), 0)
    timing = Timing(
        aligned=True,
        false_alarm=0.0,
        rms=1440 * float(np.sqrt(late.var() + erratic)),
        expected=ephemeris.epoch + period * number,
        observed=1440 * (times.alone - line),
        error=1440 * times.error,
        shift=1440 * late,
        snr=snr,
    )
    return replace(aligned, theta=theta, noise=noise), timing, judge


def _centred(windows: Windows, model: TransitModel, theta: Array, period: float) -> Stopwatch:
    centred = replace(windows, offset=windows.offset - theta[0])
    return _stopwatch(centred, model, np.r_[0, theta[1:]], period)


def align_regardless(
    light_curve: LightCurve, ephemeris: Ephemeris, others: Sequence[Ephemeris], model: TransitModel
) -> tuple[Array, Array]:
    """Return the best parameters at a constant period, and aligned whether or not times vary.

    `others` are the planets to mask. Each result is a row of `TransitModel`'s four parameters.
    """
    windows = cut_windows(light_curve, ephemeris, others)
    theta = best_fit(windows, model, ephemeris).theta
    watch = _centred(windows, model, theta, ephemeris.period)
    return theta, _align(light_curve, ephemeris, others, model, watch, theta)[0].theta


def time_transits(
    light_curve: LightCurve,
    ephemeris: Ephemeris,
    others: Sequence[Ephemeris],
    model: TransitModel,
    windows: Windows,
    theta: Array,
) -> tuple[Timing | None, Alignment | None]:
    """Time the transits of a fit at a constant period, and align them if their times vary.

    `windows` and `theta` are that fit's data and best parameters, and `others` the planets to mask.
    The results are the times, if they can be measured, and the aligned transits, if they vary.
    """
    watch = _centred(windows, model, theta, ephemeris.period)
    number = watch.number
    if len(number) < MIN_TRANSITS or np.linalg.norm(watch.snr) < MIN_SNR:
        return None, None
    found, judge = None, watch
    # Where the times do vary, that inflates the noise, so it is measured again once aligned.
    if watch.false_alarm() < FALSE_ALARM:
        found, timing, judge = _align(light_curve, ephemeris, others, model, watch, theta)
    chance = watch.false_alarm(judge)
    if found and chance < FALSE_ALARM and timing.rms > 1440 * MIN_RMS:
        return replace(timing, false_alarm=chance), found
    (late, error), noise = watch.linear_times(), judge.noise()[0]
    expected = ephemeris.epoch + theta[0] + ephemeris.period * number
    columns = expected, 1440 * late, 1440 * error * noise, np.zeros(len(late)), watch.snr / noise
    return Timing(False, chance, 0.0, *columns), None
