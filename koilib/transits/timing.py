"""The times of single transits, and the test of whether they vary."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from koilib.core.types import Array
from koilib.transits.windows import Windows

#: The times vary if noise would do as much less often than this.
FALSE_ALARM = 0.001
#: Shifts, in durations, that the test is tuned to. A wide wander shows best in a blunt slope.
_SCALES = (0.01, 0.1, 0.25)
_CLIP = 3.5  # σ: no single transit among many counts for more
_NODES = 61
_MAX_FREQUENCIES = 2000


class Stopwatch:
    """Compares each window with one transit shape, leaving the window's own line free."""

    def __init__(self, windows: Windows, flux: Callable[[Array], Array], duration: float):
        """Take the model's `flux` at given offsets of the windows' points, and its days."""
        self.offset, self.flux, self.duration = windows.offset, flux, duration
        self.number, self.index = np.unique(windows.number, return_inverse=True)
        model, weight = flux(windows.offset), windows.error**-2.0
        # Points that no shift could explain, such as flares, are given almost no weight.
        excess = np.maximum(windows.flux - 1, model.min() - windows.flux) / windows.error
        self.weight = np.where(excess > 5, 1e-6 * weight / np.maximum(excess, 5) ** 2, weight)
        self._total = self._sum(1.0)
        self._x = self.offset - (self._sum(self.offset) / self._total)[self.index]
        self._spread = np.maximum(self._sum(self._x**2), 1e-300)
        self.data, self.model = self._level(windows.flux - 1), self._level(model - 1)
        self.snr = np.sqrt(self._sum(self.model**2))

    def _sum(self, values: Array | float) -> Array:
        return np.bincount(self.index, self.weight * values)

    def _level(self, values: Array) -> Array:
        mean, slope = self._sum(values) / self._total, self._sum(self._x * values) / self._spread
        return values - mean[self.index] - slope[self.index] * self._x

    def _slope(self, lag: float, scale: float) -> Array:
        step = self.duration * scale
        late, early = (self.flux(self.offset - lag - side * step) for side in (1, -1))
        return (late - early) / (2 * step)

    def _amplitude(self, shape: Array) -> tuple[Array, Array]:
        shape = self._level(shape)
        information = self._sum(shape**2) + (10 * self.duration) ** -2
        return self._sum(shape * (self.data - self.model)) / information, information**-0.5

    def linear_times(self, scale: float = _SCALES[0]) -> tuple[Array, Array]:
        """Return each transit's lateness and its error, in days, to first order.

        These are linear in the flux, so their noise is Gaussian however weak the transit.
        """
        return self._amplitude(self._slope(0, scale))

    def noise(self, scale: float = _SCALES[0]) -> tuple[float, float]:
        """Return how far the times' errors fall short, as a factor, and its degrees of freedom.

        It is measured by timing the residuals where there is no transit edge to time, which
        sees red noise, and by the scatter in duration, which sees starspots as well.
        """

        def variance(shapes: list[Array]) -> float:
            score = np.concatenate([np.divide(*self._amplitude(shape)) for shape in shapes])
            limit = _CLIP * max(1.4826 * float(np.median(np.abs(score))), 1)
            return float(np.mean(np.minimum(np.abs(score), limit) ** 2))

        count = len(self.number)
        lags = self.duration * np.array([-0.6, -0.45, -0.3, 0.3, 0.45, 0.6])
        beside = max(variance([self._slope(lag, scale) for lag in lags]), 1)
        edges = variance([np.abs(self._slope(0, scale))])
        worse = fdtrc(count, 4 * count, edges / beside) < 0.1
        return float(np.sqrt(edges if worse else beside)), 4 * count

    def false_alarm(self, judge: "Stopwatch | None" = None) -> float:
        """Return the chance of times that vary as much, in white noise or in that of `judge`."""
        chances = []
        for scale in _SCALES:
            late, error = self.linear_times(scale)
            noise, dof = judge.noise(scale) if judge else (1.0, 1e9)
            chances.append(false_alarm(self.number, late, error * noise, dof))
        return min(len(chances) * min(chances), 1.0)

    def curves(self) -> tuple[Array, Array]:
        """Return evenly spaced shifts that cover each transit's likelihood (rows), and its log."""
        low, high = (np.full(len(self.number), side * self.duration) for side in (-1, 1))
        for _ in range(3):
            shifts = np.linspace(low, high, _NODES, axis=1)
            models = (self._level(self.flux(self.offset - x[self.index]) - 1) for x in shifts.T)
            value = np.column_stack([self._sum(m * (self.data - m / 2)) for m in models])
            value -= value.max(axis=1, keepdims=True)
            width, likely = high - low, np.where(value > -18, shifts, np.nan)
            low = np.maximum(np.nanmin(likely, axis=1) - width / _NODES, low)
            high = np.minimum(np.nanmax(likely, axis=1) + width / _NODES, high)
            if np.median((high - low) / width) > 0.3:
                break
        return shifts, value


def _span(number: Array) -> Array:
    return 2 * (number - number.min()) / np.ptp(number) - 1


def _orthonormal(columns: Array, error: Array) -> Array:
    return np.linalg.qr(columns / error[:, None])[0]


def _best_sinusoid(number: Array, score: Array, error: Array, basis: Array) -> tuple[Array, float]:
    """Return the sinusoid's two columns that best fit what `basis` left, and its gain in χ²."""
    count = int(min(4 * np.ptp(number), _MAX_FREQUENCIES))
    best, most = np.zeros((len(number), 2)), -1.0
    frequencies = np.linspace(0.5 / np.ptp(number), 0.499, count)
    for chunk in np.array_split(frequencies, count // 200 + 1):
        phase = 2 * np.pi * np.outer(number, chunk)
        cos, sin = (wave(phase) / error[:, None] for wave in (np.cos, np.sin))
        gain, tiny = np.zeros(len(chunk)), 1e-6 * np.sum(error**-2.0)
        for wave in (cos, sin):
            wave -= basis @ (basis.T @ wave)
            if wave is sin:
                wave -= cos * np.sum(cos * sin, axis=0)
            wave /= np.sqrt(np.sum(wave**2, axis=0) + tiny)
            gain += (score @ wave) ** 2
        if gain.max() > most:
            peak = phase[:, gain.argmax()]
            best, most = np.column_stack([np.cos(peak), np.sin(peak)]), float(gain.max())
    return best, most


def false_alarm(number: Array, late: Array, error: Array, dof: float = 1e9) -> float:
    """Return the chance of times as far from a line: erratic, curved or sinusoidal.

    `dof` is the number of degrees of freedom with which the errors' scale is known.
    """
    x, count = _span(number), len(number)
    line, score = _orthonormal(np.vander(x, 2), error), late / error
    fitted = np.zeros(count)
    clip = max(_CLIP, 300 / count**1.5)  # among a few transits, one is enough to smear the fold
    for _ in range(20):  # Huber's line, which one bad time cannot drag
        fitted += line @ (line.T @ np.clip(score - fitted, -clip, clip))
    score = np.clip(score - fitted, -clip, clip)
    score -= line @ (line.T @ score)
    curve = _orthonormal(np.vander(x, 3, increasing=True), error)[:, 2]
    gain = _best_sinusoid(number, score, error, line)[1]
    trials = max(np.ptp(number) / 2 * np.sqrt(gain / 2), 1)
    chances = (
        fdtrc(count - 2, dof, score @ score / (count - 2)),
        fdtrc(1, dof, (score @ curve) ** 2),
        fdtrc(2, dof, gain / 2) * trials,
    )
    return float(min(3 * min(chances), 1))


@dataclass(frozen=True, eq=False)
class Forecast:
    """What the other transits say of each one's lateness: a Gaussian, in days."""

    mean: Array
    variance: Array


def _regress(columns: Array, late: Array, error: Array) -> tuple[Forecast, Array, Array]:
    """Return the forecasts that leave each transit out, the scores left, and the basis."""
    basis = _orthonormal(columns, error)
    score = late / error - basis @ (basis.T @ (late / error))
    free = np.maximum(1 - np.sum(basis**2, axis=1), 1e-3)
    return Forecast(late - score * error / free, error**2 * np.abs(1 / free - 1)), score, basis


def smooth_forecast(number: Array, late: Array, error: Array) -> Forecast:
    """Forecast by a line, and by as many sinusoids and higher powers as earn their place."""
    x, count = _span(number), len(number)
    columns, degree = np.vander(x, 2), 1
    while True:
        forecast, score, basis = _regress(columns, late, error)
        if columns.shape[1] + 2 > min(count / 2, 14):
            return forecast
        wave, gain = _best_sinusoid(number, score, error, basis)
        power = x[:, None] ** (degree + 1)
        left = _regress(np.hstack([columns, power]), late, error)[1]
        unit = min(max(score @ score / (count - columns.shape[1]), 1e-9), 1e9)
        by_wave = gain / unit - 2 * np.log(np.ptp(number)) - 5
        by_power = (score @ score - left @ left) / unit - 5
        if max(by_wave, by_power) < 0:
            return forecast
        columns = np.hstack([columns, wave if by_wave > by_power else power])
        degree += by_power >= by_wave


def _weigh(shifts: Array, value: Array, prior: Forecast) -> tuple[Array, Array, Array, float]:
    """Return each time's posterior mean and variance, the prior variance used, and ln evidence."""
    step = shifts[:, 1] - shifts[:, 0]
    variance = np.maximum(prior.variance, (0.6 * step) ** 2)  # no narrower than can be summed
    log = value - (shifts - prior.mean[:, None]) ** 2 / (2 * variance[:, None])
    top = log.max(axis=1)
    weight = np.exp(log - top[:, None])
    total = weight.sum(axis=1)
    mean = np.sum(weight * shifts, axis=1) / total
    spread = np.sum(weight * (shifts - mean[:, None]) ** 2, axis=1) / total + step**2 / 12
    return mean, spread, variance, float(np.sum(top + np.log(total) - np.log(variance) / 2))


@dataclass(frozen=True, eq=False)
class Times:
    """Each transit's lateness, in days."""

    #: From the transit alone.
    alone: Array
    error: Array
    #: From the others alone.
    forecast: Forecast
    #: The posterior's mean and variance, from both.
    mean: Array
    variance: Array


def estimate_times(watch: Stopwatch, start: Array) -> Times:
    """Fit a smooth curve and a random scatter to the times of windows cut `start` days late.

    Each transit enters through its whole likelihood, which for a weak one is far from Gaussian.
    """
    shifts, value = watch.curves()
    shifts = shifts + start[:, None]
    error, days = watch.linear_times()[1], watch.duration
    alone, spread, *_ = _weigh(shifts, value, Forecast(start, np.full(len(start), days**2 / 4)))
    scatters = np.r_[0, np.geomspace(error.min() / 5, days, 40)]
    smooth, scatter = Forecast(start, np.zeros(len(start))), days / 4
    for _ in range(4):
        prior = Forecast(smooth.mean, smooth.variance + scatter**2)
        mean, _, variance, _ = _weigh(shifts, value, prior)
        # Undo the prior's pull: the Gaussian measurement that would have moved it as far.
        late = prior.mean + (mean - prior.mean) * (1 + error**2 / variance)
        smooth = smooth_forecast(watch.number, late, np.hypot(error, scatter))
        smooth = Forecast(np.clip(smooth.mean, start - days, start + days), smooth.variance)
        # The forecasts' own variance grows with the scatter.
        share = smooth.variance / (error**2 + scatter**2)
        priors = [Forecast(smooth.mean, share * (error**2 + s**2) + s**2) for s in scatters]
        evidence = np.array([_weigh(shifts, value, prior)[3] for prior in priors])
        best = evidence.argmax() if evidence.max() > evidence[0] + 1 else 0
        scatter, prior = scatters[best], priors[best]
        smooth = Forecast(prior.mean, prior.variance - scatter**2)
    mean, variance, *_ = _weigh(shifts, value, prior)
    return Times(alone, np.sqrt(spread), prior, mean, np.minimum(variance, prior.variance))
