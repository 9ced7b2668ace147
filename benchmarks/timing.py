"""Injected timing variations: how often they are found, and what they do to the radius ratio."""

import numpy as np
from report import table
from scipy.signal import lfilter

import koilib
from koilib.core.constants import LIMB_DARKENING, LONG_CADENCE
from koilib.transits.alignment import time_transits
from koilib.transits.fit import _locate
from koilib.transits.model import TransitModel, batman_flux

MODEL = TransitModel(LIMB_DARKENING)
SEED = 7001  # the method was developed on seeds below 100
N_STEADY, N_VARYING, N_SAMPLED = 100, 16, 16
MINUTE = 1 / 1440
# The wander, its rms in durations, each transit's SNR, red noise, and the exposure.
STEADY = [("erratic", 0, snr, red, LONG_CADENCE) for snr in (3, 20) for red in (False, True)]
VARYING = [
    ("sinusoidal", 0.25, 3, False, LONG_CADENCE),
    ("sinusoidal", 0.1, 10, True, LONG_CADENCE),
    ("sinusoidal", 0.03, 30, False, LONG_CADENCE),
    ("quadratic", 0.15, 4, False, LONG_CADENCE),
    ("erratic", 0.25, 3, False, LONG_CADENCE),
    ("erratic", 0.15, 5, False, LONG_CADENCE),
    ("erratic", 0.3, 15, False, LONG_CADENCE),
    ("erratic", 0.007, 60, False, 2 * MINUTE),
]


def inject(rng, wander, rms, snr, red=False, exposure=LONG_CADENCE):
    """Return a light curve whose times wander by `rms` durations, its ephemeris and parameters."""
    period, days, count = rng.uniform(5, 15), rng.uniform(2, 4) / 24, rng.integers(25, 70)
    k, b = rng.uniform(0.02, 0.06), rng.uniform(0, 0.85)
    theta = np.array([0, np.log(k), b / (1 + k), np.log(days)])
    n = np.arange(count)
    late = {
        "sinusoidal": np.sin(2 * np.pi * (n / rng.uniform(6, count) + rng.random())),
        "quadratic": n**2.0,
        "erratic": rng.standard_normal(count),
    }[wander]
    late -= np.polyval(np.polyfit(n, late, 1), n)
    late *= rms * days / late.std()
    offset = np.arange(-3 * days, 3 * days, exposure) + exposure * rng.random((count, 1))
    moved = (offset - late[:, None]).ravel()
    flux = batman_flux(theta, period, LIMB_DARKENING, moved, exposure, 9 if exposure > 0.01 else 1)
    sigma = np.sqrt(np.sum((1 - flux) ** 2) / count) / snr
    noise = rng.standard_normal(len(flux))
    if red:  # with a memory of an hour, and as strong as the white noise in half an hour
        keep = np.exp(-24 * exposure)
        drift = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(len(flux)))
        noise += drift * np.sqrt(exposure / LONG_CADENCE)
    time, ones = (200 + period * n[:, None] + offset).ravel(), np.ones(len(flux))
    curve = koilib.LightCurve(time, flux + sigma * noise, sigma * ones, exposure * ones)
    return curve, koilib.Ephemeris(period, 200, 24 * days), theta


def least_squares(seed, *kind):
    """Return whether the transits were aligned, and the parameters without and with timing."""
    curve, ephemeris, _ = inject(np.random.default_rng(seed), *kind)
    used, windows, theta = _locate(curve, ephemeris, (), MODEL)
    aligned = time_transits(curve, used, (), MODEL, windows, theta)[1]
    return bool(aligned), theta, aligned.theta if aligned else theta


def describe(snr, red, exposure):
    return [snr, "red" if red else "white", f"{exposure / MINUTE:.0f} min"]


def steady_rows():
    for row, kind in enumerate(STEADY):
        found = sum(least_squares([SEED, 0, row, i], *kind)[0] for i in range(N_STEADY))
        yield ["none", *describe(*kind[2:]), f"{found} of {N_STEADY}", "", ""]


def varying_rows():
    for row, (wander, rms, *rest) in enumerate(VARYING):
        found, changes = 0, []
        for i in range(N_VARYING):
            aligned, *fits = least_squares([SEED, 1, row, i], wander, rms, *rest)
            twin, ephemeris, _ = inject(np.random.default_rng([SEED, 1, row, i]), wander, 0, *rest)
            changes.append(np.array(fits) - _locate(twin, ephemeris, (), MODEL)[2])
            found += aligned
        change = np.expm1(np.median(changes, axis=0))
        cells = [f"{change[0, at]:+.1%} → {change[1, at]:+.1%}" for at in (1, 3)]
        yield [f"{wander}, {100 * rms:g}%", *describe(*rest), f"{found} of {N_VARYING}", *cells]


def sampled_rows():
    found = {False: [], True: []}
    for i in range(N_SAMPLED):
        rng = np.random.default_rng([SEED, 2, i])
        wander = ("sinusoidal", "erratic", "quadratic", "erratic")[i % 4]
        curve, ephemeris, theta = inject(rng, wander, rng.uniform(0.1, 0.25), rng.uniform(5, 15))
        for align, rows in found.items():
            try:
                fit = koilib.fit_transit(
                    curve, ephemeris, rng, (0.4, 0.28), max_steps=500, align=align
                )
            except koilib.InputError:
                continue
            ratio = fit.posterior.radius_ratio / np.exp(theta[1])
            rows.append([np.median(ratio) - 1, np.mean(ratio < 1)])
    for align, rows in found.items():
        error, rank = np.array(rows).T
        held = [
            f"{np.sum(np.abs(rank - 0.5) < share / 2)} of {len(rank)}" for share in (0.68, 0.95)
        ]
        errors = f"{np.median(error):+.1%}", f"{np.median(np.abs(error)):.1%}"
        yield ["With timing" if align else "Constant period", *errors, *held]


def measure():
    first = ["Wander, rms", "SNR of one", "Noise", "Exposure", "Aligned", "Rp/R★", "Duration"]
    second = ["Posterior of Rp/R★", "Median error", "Median size of error", "In 68%", "In 95%"]
    return f"{table(first, [*steady_rows(), *varying_rows()])}\n{table(second, sampled_rows())}"
