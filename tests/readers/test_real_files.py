"""Files as their producers wrote them, and the known planets in them."""

import numpy as np
import pandas as pd
import pytest

import koilib
from koilib.readers.surveys import planets, stars
from koilib.readers.tables.formats import read_table
from koilib.transits.model import TransitModel
from koilib.transits.search import best_fit
from koilib.transits.windows import cut_windows

K_DWARFS = "dr25_stellar_supp_gaia_clean_K.txt.zip"


def depth(curve, period, epoch, hours):
    """Return the best-fitting transit's depth, in ppm."""
    ephemeris, model = koilib.Ephemeris(period, epoch - 2454833, hours), TransitModel((0.4, 0.28))
    theta = best_fit(cut_windows(curve, ephemeris), model, ephemeris).theta
    return 1e6 * model.dip(theta[None], period, theta[:1]).max()


@pytest.mark.parametrize(("pattern", "tic"), [("tess*", 402026209), ("hlsp_tglc*", 218795833)])
def test_tess_planets_have_the_toi_lists_depths(pattern, tic, real):
    toi = pd.read_csv(real / "TOIs.csv").set_index("TIC ID").loc[tic]
    curve = koilib.read_light_curve(real / pattern)
    found = depth(curve, *toi[["Period (days)", "Epoch (BJD)", "Duration (hours)"]])
    assert found == pytest.approx(toi["Depth (ppm)"], rel=0.1) and not curve.warnings


def test_two_reductions_of_a_k2_planet_agree(real):
    curves = [
        koilib.read_light_curve(real / pattern) for pattern in ("ktwo211916756*", "EPIC_211916756*")
    ]
    mast, k2sc = (depth(curve, 10.1351, 2457140.741, 3) for curve in curves)
    assert k2sc == pytest.approx(mast, rel=0.2) and 4000 < mast < 9000


@pytest.mark.parametrize(
    ("pattern", "points", "year", "minutes"),
    [
        ("hlsp_k2sff*", 3354, 2016, [29.4]),
        ("hlsp_cdips*", 985, 2018, [30]),
        ("K2-140_lc.dat", 2330, 2016, [2.7, 29.4]),
        ("KELT-20*", 691, 2021, [0.6]),
    ],
)
def test_other_products_dates_and_exposures(pattern, points, year, minutes, real):
    curve = koilib.read_light_curve(real / pattern)
    assert (len(curve.time), int(2009 + curve.time[0] / 365.25)) == (points, year)
    assert np.unique((1440 * curve.exposure).round(1)).tolist() == minutes
    assert 1e-4 < curve.flux.std() < 0.02


def test_the_toi_list_keeps_candidates_with_no_radius_error(real):
    frame, table = pd.read_csv(real / "TOIs.csv"), read_table(real / "TOIs.csv", planets.SCHEMA)
    status = frame["TFOPWG Disposition"].fillna(frame["TESS Disposition"])
    kept = status.isin(["PC", "CP", "KP", "APC"]) & (frame["Period (days)"] > 0)
    radius = frame["Planet Radius (R_Earth)"][kept]
    assert planets.to_planets(table).radius.tolist() == pytest.approx(list(radius[radius > 0]))
    assert any("no radius error" in warning for warning in table.warnings)


def test_brysons_candidates_find_his_k_dwarfs_and_keep_their_reliabilities(real):
    frame, listed = pd.read_csv(real / "dr25_GK_PCs.csv"), pd.read_csv(real / K_DWARFS)
    p = koilib.Parameters(stars=real / K_DWARFS, planets=real / "dr25_GK_PCs.csv")
    found = koilib.load(p)[0].planets
    ours = frame[frame.kepid_x.isin(listed.kepid) & frame.koi_period.between(0.5, 150)]
    assert found.name.tolist() == ours.kepoi_name.tolist()
    assert found.radius == pytest.approx(ours.corrected_prad, rel=0.005)
    known = ours.fpp_prob.notna().to_numpy()
    assert 1 - found.fpp[known] == pytest.approx(ours.totalReliability[known], abs=1e-6)


def test_a_dr25_stellar_table_gives_each_stars_noise(real):
    frame = pd.read_csv(real / K_DWARFS, nrows=50)
    frame.loc[3, "rrmscdpp12p5"] = 0
    found = stars.to_stars(read_table(frame, stars.SCHEMA), 17, per_star=True)
    kept = frame.drop(3)
    assert found.cdpp_by_duration == pytest.approx(kept.filter(like="rrmscdpp").to_numpy())
    assert found.limb_darkening == pytest.approx(kept.filter(like="limbdark").to_numpy())
    assert found.days_observed == pytest.approx(kept.dataspan * kept.dutycycle)
    assert found.absolute_k == pytest.approx(kept.kmag + 5 - 5 * np.log10(kept.dist))
    with pytest.raises(koilib.InputError, match="no column rrmscdpp15p0, dataspan, which"):
        lacking = frame.drop(columns=["rrmscdpp15p0", "dataspan"])
        stars.to_stars(read_table(lacking, stars.SCHEMA), per_star=True)
