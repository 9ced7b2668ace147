import numpy as np
import pandas as pd
import pytest

import koilib
from koilib.core.masses import dwarf_masses
from koilib.datasets import dr25_planets, dr25_stars

M_DWARFS, KOIS = dr25_stars.FILES["M"], dr25_planets.FILES[0]


@pytest.fixture(scope="module")
def final(real):
    return koilib.load(koilib.Parameters(data="dr25", sample="M"))


def counted(survey, grid):
    """Return planets of 1 to 4 Earth radii per star, by inverse detection efficiency."""
    planets = survey.planets
    planets = planets.select((planets.radius > 1) & (planets.radius < 4))
    chance = survey.stars.transit_probability(planets.period) * grid(planets.period, planets.radius)
    return np.sum((1 - planets.fpp) / chance) / len(survey.stars)


def test_the_m_dwarfs_give_an_independent_calculations_values(final):
    survey, grid = final
    assert (len(survey.stars), len(survey.planets)) == (1545, 100)
    (warning,) = survey.warnings
    assert "63 of 69 hosts, and for 15 of 1,476" in warning and "Use sample M_phot" in warning
    assert grid([10, 50, 100], [1, 1.5, 2]) == pytest.approx([0.65, 0.76, 0.86], abs=0.02)
    assert np.median(survey.stars.mass) == pytest.approx(0.55, abs=0.01)


def test_the_default_stars_are_chosen_by_photometry_and_parallax_alone(real):
    rows = pd.concat(pd.read_csv(real / dr25_stars.FILES[name]) for name in "MK")
    magnitude = rows.kmag - 5 * np.log10(rows.D / 10)
    for sample, low, high in ((None, 5.08, np.inf), ("K_phot", 3.76, 5.08)):
        survey, _ = koilib.load(koilib.Parameters(data="dr25", sample=sample, detection="dr25"))
        chosen = rows.kepid[(low < magnitude) & (magnitude <= high)]
        assert set(survey.stars.id.astype(int)) == set(chosen) and not survey.warnings


def test_planets_are_sized_by_their_hosts_and_count_as_brysons_do(real):
    survey, _ = koilib.load(koilib.Parameters(data="dr25", sample="K", max_period=700))
    theirs = pd.read_csv(real / "dr25_GK_PCs.csv")
    theirs = theirs.set_index(theirs.kepoi_name.str.lstrip("K0"))
    ours = survey.planets.select(np.isin(survey.planets.name, theirs.index))
    theirs = theirs.loc[ours.name]
    assert len(ours) > 600
    assert 1 - ours.fpp == pytest.approx(theirs.totalReliability, abs=1e-5)
    assert ours.radius == pytest.approx(theirs.corrected_prad, rel=0.005)
    assert any("window function" in warning for warning in survey.warnings)


def test_a_sample_downloads_only_its_own_stars(real):
    survey, _ = koilib.load(koilib.Parameters(data="dr25", sample="m2", detection="dr25"))
    assert len(survey.stars) == 1750
    assert set(survey.inputs) == {dr25_stars.FILES["M2"], *dr25_planets.FILES}


def test_a_cut_on_the_stars_changes_their_completeness(final):
    survey, grid = koilib.load(koilib.Parameters(data="dr25", sample="M", max_teff=3500))
    assert set(survey.planets.host) <= set(survey.stars.id) and survey.stars.teff.max() < 3500
    assert grid(10, 0.8) > 1.1 * final[1](10, 0.8)


@pytest.mark.parametrize(("vetting", "share"), [(1, 1), (0.5, 0.5), ("dr25", 0.968)])
def test_vetting_is_counted_once(final, vetting, share):
    p = koilib.Parameters(data="dr25", sample="M", vetting=vetting, max_period=20, n_bootstrap=2)
    found = koilib.analyse(*koilib.load(p), p).completeness.recovery(10, 2)
    assert found == pytest.approx(share * final[1].search(10, 2), abs=0.002)


def test_the_same_stars_as_a_users_table_give_the_same_survey(real, final):
    stars = pd.read_csv(real / M_DWARFS, dtype={"st_quarters": str})
    survey, grid = koilib.load(koilib.Parameters(data="dr25", stars=stars))
    assert survey.stars.mass == pytest.approx(final[0].stars.mass, rel=1e-3)
    assert grid.efficiency == pytest.approx(final[1].efficiency, abs=1e-3)
    assert counted(survey, grid) == pytest.approx(counted(*final), rel=1e-3)
    assert survey.warnings and all("not measured alike" in line for line in survey.warnings)

    kois = pd.read_csv(real / KOIS).merge(
        pd.read_csv(real / dr25_planets.FILES[1], comment="#")[["kepoi_name", "fpp_prob"]]
    )
    p = koilib.Parameters(stars=stars, planets=kois, detection="dr25_per_star")
    assert counted(*koilib.load(p)) == pytest.approx(counted(*final), rel=1e-3)


def test_tables_that_disagree_earn_warnings(real):
    stars = pd.read_csv(real / M_DWARFS, dtype={"st_quarters": str}).drop(columns="kmag")
    kois = pd.read_csv(real / KOIS).rename(columns=lambda name: name.replace("koi_prad", "radius"))
    survey, _ = koilib.load(koilib.Parameters(stars=stars, planets=kois, detection="dr25_per_star"))
    text = " ".join(survey.warnings)
    assert "masses are 0.8" in text and "the same stellar radii" in text


def test_masses_follow_the_k_band_only_for_dwarfs_in_its_range():
    radius, mass = np.array([0.25, 0.9, 0.7, 10]), np.array([0.1, 0.85, 3.0, 1.2])
    found = dwarf_masses(radius, mass, np.array([7.5, 3.5, np.nan, 5]))
    assert found == pytest.approx([10**-0.642, 0.85, 0.7, 1.2])


def test_epos_grids_take_the_vetting_of_their_own_cut_on_score():
    def share(score):
        survey, grid = koilib.dr25_survey("M", min_score=score)
        p = koilib.Parameters(vetting="dr25", n_bootstrap=2)
        return koilib.analyse(survey, grid, p).completeness.recovery(50, 2) / grid(50, 2)

    assert share(0) == pytest.approx(0.8 * (50 / 86) ** -0.0079 * (2 / 4.4) ** -0.1, abs=0.002)
    assert share(0.9) == pytest.approx(0.8 * (50 / 16) ** -0.3, abs=0.002)
    assert koilib.dr25_survey("M", min_score=0.5)[0].warnings
