from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from support import EPHEMERIS, light_curve

import koilib
from koilib import Ephemeris, InputError, fit_transit, plots
from koilib.transits.alignment import MarginalLikelihood, time_transits
from koilib.transits.fit import _locate
from koilib.transits.model import TransitModel, batman_flux
from koilib.transits.timing import false_alarm

U = (0.4, 0.28)
MODEL, GIVEN = TransitModel(U), Ephemeris(7.3, 200.0, 3.0)
TRUTH = np.array([0, np.log(0.04), 0.2 / 1.04, np.log(3 / 24)])


def wandering(late, noise, rng, minutes=(29.4,), red=0.0):
    """Transits `late` by some minutes each, whose exposures take turns among `minutes`."""
    time, flux, exposure = [], [], []
    for n, delay in enumerate(late):
        step = minutes[n % len(minutes)] / 1440
        offset = np.arange(-0.35, 0.35, step) + step * rng.random()
        time.append(GIVEN.epoch + n * GIVEN.period + offset)
        flux.append(batman_flux(TRUTH, GIVEN.period, U, offset - delay / 1440, step))
        exposure.append(np.full(len(offset), step))
    time, flux, exposure = map(np.concatenate, (time, flux, exposure))
    error = noise / 1e6 * np.sqrt(29.4 / 1440 / exposure)
    drift = red * np.convolve(rng.standard_normal(len(time)), np.full(4, 0.5), "same")
    flux += error * (rng.standard_normal(len(time)) + drift)
    return koilib.LightCurve(time, flux, error, exposure)


def timed(curve):
    used, windows, theta = _locate(curve, GIVEN, (), MODEL)
    return time_transits(curve, used, (), MODEL, windows, theta)


def test_wandering_transits_are_aligned_with_a_warning_and_saved(rng, tmp_path):
    late = 29 * np.sin(np.arange(20) * 0.9)
    curve = wandering(late, 200, rng)
    fit = fit_transit(curve, GIVEN, rng, U, max_steps=300)
    posterior, timing = fit.posterior, fit.posterior.timing
    assert timing.aligned and "transit times vary" in posterior.warnings[0]
    assert np.median(posterior.radius_ratio) == pytest.approx(0.04, rel=0.05)
    assert np.median(posterior.duration) == pytest.approx(3, rel=0.04)
    assert timing.rms == pytest.approx(late.std(), rel=0.15)
    true = GIVEN.epoch + GIVEN.period * np.arange(20) + late / 1440
    score = (1440 * (timing.expected - true) + timing.observed) / timing.error
    assert 0.5 < np.sqrt(np.mean(score**2)) < 1.6

    smeared = fit_transit(curve, GIVEN, rng, U, max_steps=300, align=False).posterior
    assert smeared.timing is None and np.median(smeared.radius_ratio) > 0.044
    with pytest.raises(InputError, match="not timed"):
        plots.timing_figure(smeared)

    koilib.save_posterior(posterior, tmp_path / "posterior.json")
    loaded = koilib.load_posterior(tmp_path / "posterior.json")
    assert loaded.summary() == posterior.summary()
    drawn = plots.timing_figure(loaded).axes[0].containers[0][0].get_ydata()
    assert np.array_equal(drawn, timing.observed)


def test_steady_transits_give_the_fit_of_a_constant_period():
    on, off = (
        fit_transit(light_curve(), EPHEMERIS, np.random.default_rng(1), max_steps=50, align=align)
        for align in (True, False)
    )
    assert not on.posterior.timing.aligned and not on.posterior.timing.shift.any()
    assert replace(on.posterior, timing=None).summary() == off.posterior.summary()


@pytest.mark.parametrize(("noise", "red"), [(1100, 0), (100, 0), (600, 1), (100, 1)])
def test_noise_is_not_taken_for_variations(noise, red, rng):
    assert not any(timed(wandering(np.zeros(40), noise, rng, red=red))[1] for _ in range(5))


def test_the_false_alarm_chance_is_not_understated(rng):
    number, error = np.sort(rng.choice(60, 45, replace=False)), rng.uniform(1, 2, 45)
    chances = np.array([false_alarm(number, rng.normal(0, error), error) for _ in range(400)])
    assert 0.02 < np.mean(chances < 0.1) < 0.13


def test_one_bad_transit_is_not_a_variation(rng):
    assert not timed(wandering(20.0 * (np.arange(60) == 55), 150, rng))[1]


@pytest.mark.parametrize(
    ("late", "noise", "minutes"),
    [
        (0.08 * (np.arange(60) - 30.0) ** 2 - 24, 900, (29.4,)),
        (np.random.default_rng(2).normal(0, 30, 120), 700, (29.4,)),
        (np.random.default_rng(3).normal(0, 45, 15), 40, (29.4, 2)),
        (1.5 * np.sin(np.arange(12.0)), 30, (2,)),
        (np.array([15.0, -30, 15]), 60, (29.4,)),
    ],
    ids=["weak quadratic", "weak erratic", "two cadences", "a minute", "three transits"],
)
def test_aligning_neither_smears_nor_sharpens(late, noise, minutes, rng):
    timing, aligned = timed(wandering(late, noise, rng, minutes))
    assert timing.rms == pytest.approx(late.std(), rel=0.25)
    assert np.exp(aligned.theta[3]) == pytest.approx(3 / 24, rel=0.06)
    depths = [1 - MODEL.flux(x, 7.3, np.zeros(1), 0.02)[0] for x in (aligned.theta, TRUTH)]
    assert depths[0] == pytest.approx(depths[1], rel=0.08)


def test_the_marginal_likelihood_is_a_brute_force_sum_over_times(rng):
    aligned = timed(wandering(rng.normal(0, 25, 24), 400, rng, (29.4, 10)))[1]
    w, prior, period = aligned.windows, aligned.forecast, aligned.ephemeris.period
    index, weight = np.searchsorted(aligned.number, w.number), w.error**-2.0
    lost, shifts = np.average(w.flux, weights=weight) - w.flux, np.linspace(-0.06, 0.06, 121)

    def plain(theta):
        dips = [
            1 - batman_flux(theta * [0, 1, 1, 1], period, U, w.offset - x, w.exposure)
            for x in shifts
        ]
        log = np.array([np.bincount(index, weight * dip * (lost - dip / 2)) for dip in dips])
        log -= (shifts[:, None] - theta[0] - prior.mean) ** 2 / (2 * prior.variance)
        return logsumexp(log, axis=0).sum() + (weight @ dips[60]) ** 2 / weight.sum() / 2

    thetas = TRUTH + np.array([[0, 0, 0, 0], [0.004, 0.05, 0, 0], [0, 0.1, 0.6, 0.1]])
    fast = MarginalLikelihood(aligned, w, MODEL)(thetas)
    assert np.diff(fast) == pytest.approx(np.diff([plain(theta) for theta in thetas]), abs=0.3)


def test_each_point_has_its_own_exposure(rng):
    curve = wandering(np.zeros(12), 25, rng, (29.4, 2))
    fit = fit_transit(curve, GIVEN, rng, U, max_steps=300)
    assert np.median(fit.posterior.radius_ratio) == pytest.approx(0.04, rel=0.01)
    assert np.median(fit.posterior.duration) == pytest.approx(3, rel=0.005)
    w = fit.windows
    score = (w.flux - fit.model(w.offset, w.exposure)) / w.error
    assert score[w.exposure > 0.01].std() < 1.3 and score[w.exposure < 0.01].std() < 1.3


def test_no_progress_bar_without_a_terminal(rng, capsys):
    fit_transit(light_curve(), EPHEMERIS, rng, max_steps=10, progress=True)
    assert not capsys.readouterr().err
