from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from star_by_star import star_by_star

import koilib
from koilib.completeness import pipeline
from koilib.core.constants import EARTH_SUN_RATIO
from koilib.core.survey import CDPP_HOURS
from koilib.datasets import dr25_stars

#: KIC 3429335, for which NASA publishes its code's output and the star's own tables.
STAR = koilib.Stars(
    "3429335", 0.798, 0.8, cdpp_by_duration=np.full(14, 100.0), dataspan=1458.93, dutycycle=0.874,
    slope_long=-0.4564, slope_short=-0.7051,
)  # fmt: skip
#: KeplerPORTs's efficiency at MES 7, 8, 10, 12, 15 and 25, by period.
KEPLERPORTS = {
    30: [0.086, 0.242, 0.609, 0.786, 0.888, 0.968],
    150: [0.100, 0.254, 0.592, 0.767, 0.878, 0.967],
    300: [0.109, 0.262, 0.583, 0.753, 0.866, 0.964],
}


@pytest.fixture(scope="module")
def model(real):
    return koilib.dr25_model()


def tabulated(path, hours, period):
    """Return one of the star's tables, averaged over periods within 2% of one."""
    with fits.open(path) as tables:
        data = tables[1 + CDPP_HOURS.index(hours)].data
        return float(np.mean(data.field(1)[np.abs(data["PERIOD"] / period - 1) < 0.02]))


@pytest.mark.parametrize("period", KEPLERPORTS)
def test_the_efficiency_is_that_of_keplerports(model, period):
    grid = koilib.per_star_grid(STAR, model, period, 1.01 * period)
    node = grid.period[0]
    depth = (EARTH_SUN_RATIO / STAR.radius) ** 2 * pipeline.central_brightness(STAR)
    radius = np.sqrt([7, 8, 10, 12, 15, 25] / (depth * pipeline.mes_per_depth(STAR, node)))
    found = grid(node, radius) / pipeline.window(node, STAR.dataspan, STAR.dutycycle)
    assert found == pytest.approx(KEPLERPORTS[period], abs=0.006)


def test_the_window_follows_the_real_table(real):
    periods = np.arange(100, 701, 50)
    table = [tabulated(real / "kplr003429335_dr25_window.fits", 9.0, period) for period in periods]
    assert pipeline.window(periods, 1458.93, 0.874) == pytest.approx(table, abs=0.04)


def test_the_window_at_its_limits():
    assert pipeline.window([0.5, 100, 400, 730], 1400, 1) == pytest.approx([1, 1, 0.875, 0])
    assert pipeline.window(1, 1400, 0.001) == pytest.approx(0.137, abs=0.005)  # Poisson, mean 1.4


def test_noise_at_one_period_predicts_the_real_one_sigma_depths(real):
    path, days = real / "kplr003429335_dr25_onesigdepth.fits", 1458.93 * 0.874
    cdpp = [tabulated(path, hours, 50) * np.sqrt(days / 50) for hours in CDPP_HOURS]
    star = replace(STAR, cdpp_by_duration=np.array(cdpp))
    for hours in (3.0, 4.5, 6.0, 7.5, 9.0, 10.5):
        period = (
            hours / koilib.transit_duration(1, koilib.scaled_distance(1, 0.798, 0.8), 0, 0)
        ) ** 3
        expected = 1.003e6 / tabulated(path, hours, period)
        assert pipeline.mes_per_depth(star, period) == pytest.approx(expected, rel=0.04)


def test_reliability_is_that_of_brysons_table(real):
    table = pd.read_csv(real / "dr25_GK_PCs.csv")
    found = pipeline.reliability(table.koi_period, table.koi_max_mult_ev)
    assert found.to_numpy() == pytest.approx(table.reliability, abs=1e-5)


def test_slopes_can_be_measured_from_the_noise(real):
    stars = dr25_stars.stars("M")
    long, short = pipeline.noise_slopes(replace(stars, slope_long=np.nan, slope_short=np.nan))
    assert long == pytest.approx(stars.slope_long, abs=1e-4)
    assert np.sqrt(np.mean((short - stars.slope_short) ** 2)) < 0.02


@pytest.mark.parametrize("count", [1, 6])
def test_the_fast_grid_is_that_of_a_loop_over_stars(model, rng, count):
    stars = dr25_stars.stars("M").select(rng.integers(1545, size=count))
    stars = replace(
        stars,
        radius=rng.uniform(0.12, 1.4, count),
        slope_long=rng.uniform(-0.6, 0.5, count),
        dataspan=rng.uniform(300, 1459, count),
    )
    grid = koilib.per_star_grid(stars, model)
    search, vetted = star_by_star(stars, model, grid.period, grid.radius)
    assert np.abs(grid.efficiency - search).max() < 0.005
    assert np.abs(grid.vetted(grid.passed).efficiency - vetted).max() < 0.005


def test_stars_without_dr25s_columns_are_refused(model, bundled):
    with pytest.raises(koilib.InputError, match="all 14 durations"):
        koilib.per_star_grid(bundled.survey.stars, model)
