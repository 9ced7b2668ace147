"""Hosts that were measured unlike the other stars."""

import json

import numpy as np
import pytest
from scipy.stats import hypergeom

import koilib
from koilib.runs.loading.follow_up import _chance


def warnings_of(tables, source, heading="teff_prov", **changes):
    stars, planets = tables
    stars = stars.assign(**{heading: source(stars.id.isin(planets.host))})
    return koilib.load(koilib.Parameters(stars=stars, planets=planets, **changes))[0].warnings


def hosts_apart(is_host):
    return np.where(is_host, "SPE5", "PHO2")


@pytest.mark.parametrize(
    ("heading", "quantity"), [("teff_prov", "temperature"), ("radius_source", "radius")]
)
def test_hosts_measured_apart_earn_a_warning(tables, heading, quantity):
    (warning,) = warnings_of(tables, hosts_apart, heading)
    assert f"the source of the {quantity} is SPE for" in warning and "If the stars" in warning


def test_it_is_plainer_where_max_teff_cuts_on_that_temperature(tables):
    (warning,) = warnings_of(tables, hosts_apart, max_teff=3700)
    assert "max_teff cuts on that temperature" in warning
    assert "max_teff" not in warnings_of(tables, hosts_apart, max_teff=9000)[0]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("methods", [["PHO"], ["PHO", "SPE"], ["PHO1", "PHO2", "SPE3", ""]])
def test_stars_measured_without_regard_to_planets_get_none(tables, methods, seed):
    rng = np.random.default_rng(seed)
    assert not warnings_of(tables, lambda hosts: rng.choice(methods, len(hosts)), max_teff=3700)


def test_the_command_and_a_sweep_give_the_warning(cli, tables, files):
    stars, planets = tables
    stars.assign(teff_prov=hosts_apart(stars.id.isin(planets.host))).to_csv(files["stars"])
    given = "-p", "stars", files["stars"], "-p", "planets", files["planets"], "-p", "n_bootstrap", 9
    assert "not measured alike" in json.loads(cli("estimate", *given, "--json")[1])["warnings"][0]
    swept = cli("sweep", *given, "--vary", "max_teff", "3700", "--jobs", 1, "--out", "s")
    assert "max_teff cuts on that temperature" in swept[2]


@pytest.mark.parametrize("counts", [(69, 78, 63, 1545), (5, 40, 2, 100), (3, 3, 0, 9)])
def test_the_chance_is_hypergeometric(counts):
    hosts, measured, both, total = counts
    assert _chance(*counts) == pytest.approx(hypergeom.sf(both - 1, total, measured, hosts))
