from dataclasses import replace

import numpy as np
import pytest
from support import EPHEMERIS, light_curve

import koilib
from koilib import Ephemeris, InputError, fit_transit
from koilib.transits.model import batman_flux


def holds(posterior, ratio):
    low, high = np.percentile(posterior.radius_ratio, [0.5, 99.5])
    return posterior.converged and low < ratio < high


def test_windows_remove_a_slope_and_drop_what_gaps_cut(rng):
    curve = light_curve(noise=20)
    tilted = replace(curve, flux=curve.flux * (1 + 0.002 * (curve.time - 135)))
    windows, flat = (koilib.cut_windows(version, EPHEMERIS) for version in (tilted, curve))
    assert np.abs(windows.offset).max() < 1.63 * 2 / 24
    assert np.median(np.abs(windows.flux - flat.flux)) < 1e-6
    number, offset = EPHEMERIS.fold(curve.time)
    kept = (number != 3) | (offset < 0)
    gappy = koilib.LightCurve(
        *(x[kept] for x in (curve.time, curve.flux, curve.error, curve.exposure))
    )
    assert set(flat.number) - set(koilib.cut_windows(gappy, EPHEMERIS).number) == {3}


def test_outliers_wrong_errors_and_a_sibling_do_not_mislead(rng):
    curve, sibling = light_curve(), Ephemeris(8.61, 135.1, 2.5)
    flux = curve.flux * light_curve(1, 0.09, noise=1e-3, ephemeris=sibling).flux
    flux[rng.random(len(flux)) < 0.01] += 0.02
    messy = replace(curve, flux=flux, error=curve.error / 20)
    posterior = fit_transit(messy, EPHEMERIS, rng, others=[sibling]).posterior
    clean = fit_transit(curve, EPHEMERIS, rng).posterior
    assert holds(posterior, 0.04) and holds(clean, 0.04)
    assert not posterior.warnings and not clean.warnings
    assert 0.9 < posterior.epoch.std() / clean.epoch.std() < 1.8


def test_a_grazing_transit(rng):
    curve = light_curve(ratio=0.15, impact=1.03, noise=200)
    posterior = fit_transit(curve, EPHEMERIS, rng, limb_darkening=(0.4, 0.28)).posterior
    assert holds(posterior, 0.15) and np.median(posterior.impact) > 0.9


def test_a_transit_as_short_as_an_exposure(rng):
    short = Ephemeris(1.2137, 133.0, 0.5)
    assert holds(fit_transit(light_curve(ephemeris=short), short, rng).posterior, 0.04)


@pytest.mark.parametrize(
    "off", [{"period": 4.301}, {"epoch": 135.23}, {"duration": 1.2}, {"duration": 5}]
)
def test_a_slightly_wrong_ephemeris_is_corrected(off, rng):
    posterior = fit_transit(light_curve(), replace(EPHEMERIS, **off), rng).posterior
    assert holds(posterior, 0.04) and posterior.period == pytest.approx(4.3, abs=2e-4)
    assert "moved the ephemeris" in " ".join(posterior.notes + posterior.warnings)


def test_a_duration_that_stops_at_its_bound_is_a_warning(rng):
    for hours in (0.85, 0.9):
        found = fit_transit(light_curve(), replace(EPHEMERIS, duration=hours), rng, max_steps=10)
        assert "moved the ephemeris" in " ".join(found.posterior.warnings)


def test_rounding_does_not_choose_the_points_of_a_regular_light_curve(rng):
    time = 130 + np.arange(6000) / 100
    flux, ones = rng.normal(1, 1e-4, len(time)), np.ones(len(time))
    kept = []
    for _ in range(6):
        nudged = time + rng.integers(-3, 4, len(time)) * np.spacing(time)
        curve = koilib.LightCurve(nudged, flux, 1e-4 * ones, 0.01 * ones)
        windows = koilib.cut_windows(curve, Ephemeris(4.3, 135.2, 2.4), [Ephemeris(7, 135.1, 1.8)])
        kept.append(windows.flux)
    assert all(windows == pytest.approx(kept[0], abs=1e-10) for windows in kept)


@pytest.mark.parametrize("ratio", [0.02, 0.12])
@pytest.mark.parametrize(
    "off",
    [
        {"epoch": 136.4},
        {"epoch": 135.7},
        {"period": 2.15},
        {"period": 5.1},
        {"period": 4.33},
        {"period": 4.3 / 3},
        {"period": 900.0, "epoch": 700.0},
    ],
)
def test_a_wrong_ephemeris_never_gives_a_confident_radius(off, ratio, rng):
    try:
        found = fit_transit(
            light_curve(ratio=ratio), replace(EPHEMERIS, **off), rng, max_steps=1500
        )
    except InputError as error:
        assert "Check" in str(error)
    else:
        assert any("Check the" in warning for warning in found.posterior.warnings)


def test_a_secondary_eclipse_is_not_taken_for_the_transit(rng):
    opposite = replace(EPHEMERIS, epoch=EPHEMERIS.epoch + EPHEMERIS.period / 2)
    curve = light_curve(ratio=0.1)
    both = replace(curve, flux=curve.flux * light_curve(1, 0.02, noise=1, ephemeris=opposite).flux)
    with pytest.raises(InputError, match="far deeper dip"):
        fit_transit(both, opposite, rng)


@pytest.mark.parametrize("rotation", [7.3, 19.1, 33.0])
def test_starspots_are_not_taken_for_a_deeper_dip(rotation):
    from koilib.transits.search import deeper_dip

    curve = light_curve(ratio=0.015, noise=60)
    spotted = replace(
        curve, flux=curve.flux * (1 + 0.01 * np.sin(2 * np.pi * curve.time / rotation))
    )
    assert deeper_dip(spotted, EPHEMERIS, 0.015**2) is None


def test_a_short_chain_says_so(rng):
    posterior = fit_transit(light_curve(), EPHEMERIS, rng, max_steps=100).posterior
    assert not posterior.converged and "has not converged" in posterior.warnings[0]


def test_a_fit_is_seeded_cached_and_becomes_a_kernel(tables, tmp_path, monkeypatch):
    job = koilib.FitJob("KOI-100.01", light_curve(5), EPHEMERIS, stellar_radius=(0.5, 0.05))
    posterior = koilib.fit_cached(job).posterior
    assert np.array_equal(job.run().posterior.radius, posterior.radius)
    star = posterior.radius / posterior.radius_ratio / 109.076
    assert (star.mean(), star.std()) == pytest.approx((0.5, 0.05), abs=0.005)

    monkeypatch.setattr(koilib.FitJob, "run", lambda *_: 1 / 0)
    assert koilib.fit_cached(job).posterior.summary() == posterior.summary()
    for changed in (replace(job, seed=2), replace(job, light_curve=light_curve(6))):
        with pytest.raises(ZeroDivisionError):
            koilib.fit_cached(changed)

    koilib.save_posterior(posterior, tmp_path / "posterior.json")
    planets = koilib.estimate(
        stars=tables[0], planets=tables[1], posteriors=tmp_path
    ).survey.planets
    assert planets.kernels.percentile(84)[0] == pytest.approx(
        np.percentile(posterior.radius, 84), rel=1e-3
    )
    assert planets.radius[1:] == pytest.approx(tables[1].radius[1:])


@pytest.mark.slowest
@pytest.mark.parametrize(
    ("files", "koi", "tolerance"),
    [("kplr010666592*", "2.01", 0.06), ("kplr006850504*", "70.01", 0.1)],
)
def test_hat_p_7_and_kepler_20_c_from_mast(files, koi, tolerance, real, rng):
    from koilib.datasets.dr25 import candidates

    row = candidates().loc[koi]
    curve = koilib.read_light_curve(sorted(real.glob(files)))
    posterior = fit_transit(curve, Ephemeris(row.period, row.epoch, row.duration), rng).posterior
    assert posterior.converged and not posterior.warnings
    assert np.median(posterior.radius_ratio) == pytest.approx(row.ratio, rel=tolerance)


@pytest.mark.slow
def test_limb_darkening_that_was_not_given_is_fitted_where_the_data_can_tell(rng):
    time = np.linspace(-0.2, 0.2, 300)
    theta = np.array([0, np.log(0.1), 0.35 / 1.1, np.log(2.2 / 24)])
    flux = batman_flux(theta, 1.1, (0.22, 0.31), time, 2 / 1440) + rng.normal(0, 8e-5, 300)
    curve = koilib.LightCurve(100 + time, flux, np.full(300, 8e-5), np.full(300, 2 / 1440))
    posterior = koilib.fit_transit(curve, koilib.Ephemeris(1.1, 100, 2.2), rng).posterior
    ratio = posterior.radius_ratio
    assert abs(np.median(ratio) - 0.1) < 3 * np.std(ratio) < 0.002
    assert posterior.limb_darkening == pytest.approx((0.22, 0.31), abs=0.15)


def test_partial_transits_are_refused_as_such(rng):
    curve = light_curve(days=20)
    late = EPHEMERIS.fold(curve.time)[1] > -0.01
    halves = koilib.LightCurve(
        *(x[late] for x in (curve.time, curve.flux, curve.error, curve.exposure))
    )
    with pytest.raises(koilib.InputError, match="only partial transits"):
        koilib.fit_transit(halves, EPHEMERIS, rng)
