import pytest
from hypothesis import given
from hypothesis import strategies as st

from koilib import InputError, Parameters
from koilib.readers.identifiers import planet_key, star_key
from koilib.runs.parameters.model import describe


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_perod": 5}, r"no parameter max_perod\. Did you mean max_period\?"),
        ({"max_period": "soon"}, "max_period is soon; it must be a number"),
        ({"max_period": "1,5"}, "decimal point"),
        ({"max_period": "nan"}, "finite"),
        ({"max_period": True}, "cannot be true or false"),
        ({"max_period": 0.3}, "must be above min_period"),
        ({"n_bootstrap": 10**9}, "less than or equal to 50000"),
        ({"n_bootstrap": 2.5}, "integer"),
        ({"last_quarter": 18}, "less than or equal to 17"),
        ({"data": "papers"}, "'bundled', 'paper' or 'dr25'"),
        ({"detection": "rampp"}, r"Did you mean ramp\?"),
        ({"detection": [1, 2]}, "pair of numbers"),
        ({"stars": "nowhere.csv"}, "no such file"),
        ({"stars": "."}, "a folder"),
        ({"koi": 952.1}, r"952\.10 has no light curve"),
        ({"radius_bandwidth": 7}, "fraction of the radius"),
        ({"estimator": "poisson", "weighting": "individual"}, "uses no weights"),
        ({"estimator": "joint", "radius_bandwidth": "auto"}, "joint estimator needs no smoothing"),
        ({"vetting": 90}, "dr25, or a share"),
        ({"vetting": "dr24"}, "dr25, or a share"),
        ({"max_radius": 31}, "less than or equal to 30"),
        ({"correct_table": True}, "only to the planets of data = paper"),
    ],
)
def test_bad_parameters_are_explained(values, message):
    with pytest.raises(InputError, match=message):
        Parameters(**values)


def test_values_mean_what_their_author_meant():
    p = Parameters(exclude=952.1, drop_estimated="false", stars="None", data=" Paper ", seed="7")
    assert (p.exclude, p.drop_estimated, p.stars, p.data, p.seed) == (
        ("952.10",),
        False,
        None,
        "paper",
        7,
    )
    assert Parameters(n_bootstrap="1e3").n_bootstrap == 1000
    assert Parameters(exclude="KOI-952.10, K00961.01").exclude == ("952.10", "961.01")


def test_max_teff_is_set_only_for_the_data_sets(files):
    assert Parameters().max_teff == 4000
    assert Parameters(**files).max_teff is None
    assert Parameters().replace(**files).max_teff is None
    assert Parameters(max_teff=3700).replace(**files).max_teff == 3700


def test_a_record_makes_the_same_parameters(files):
    p = Parameters(detection=[[5, 0], [9, 1]], exclude=["a", 1.01], **files)
    assert Parameters(**p.to_dict()) == p
    assert set(p.departures()) == {"detection", "exclude", "stars", "planets"}


def test_streams_are_seeded_and_apart():
    p = Parameters()
    assert p.rng("a").random() == p.rng("a").random() != p.rng("b").random()


@given(st.integers(1, 9999), st.integers(1, 20))
def test_every_spelling_of_a_koi_has_one_key(system, planet):
    plain = f"{system}.{planet:02}"
    spellings = [
        f"K{system:05}.{planet:02}",
        f"KOI-{plain}",
        f" koi {plain}",
        f"KOI{plain}",
        float(plain),
    ]
    assert {planet_key(spelling) for spelling in spellings} == {plain}


def test_other_names_stay_apart():
    assert planet_key("Kepler-20  C") == "kepler-20 c" != planet_key("Kepler-20 b")
    assert {star_key(spelling) for spelling in ("KIC 8561063", "008561063", 8561063.0)} == {
        "8561063"
    }


def test_defaults_follow_the_data_set_there_and_back():
    final = Parameters(data="DR25", sample="k")
    implied = {"detection": "dr25_per_star", "vetting": "dr25", "last_quarter": 17}
    assert (
        final.departures() == {"sample": "K", "radius_bandwidth": 0.15, **implied}
        and final.max_teff is None
    )
    assert Parameters(**final.to_dict()) == final == Parameters().replace(data="dr25", sample="K")
    assert Parameters(**final.to_dict() | {"estimator": "joint"}).radius_bandwidth is None
    assert final.replace(data="bundled", sample="M") == Parameters()
    assert final.replace(detection="tenenbaum", vetting=1).changed().keys() >= {
        "detection",
        "vetting",
    }


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"sample": "K"}, "only to the stars of data = dr25"),
        ({"detection": "dr25_per_star"}, "needs data = dr25, or a DR25 stellar table"),
        ({"data": "dr25", "last_quarter": 12}, "all 17 quarters"),
    ],
)
def test_dr25s_parameters_need_its_stars(values, message):
    with pytest.raises(InputError, match=message):
        Parameters(**values)


def test_exclude_takes_a_list_as_typed_at_a_shell():
    assert Parameters(exclude="[952.01, 'K00952.02']").exclude == ("952.01", "952.02")


@pytest.mark.parametrize(
    "text", ["('961.03', '812.03')", "[961.03, 812.03]", "{'812.03', '961.03'}"]
)
def test_exclude_takes_a_collection_as_python_prints_it(text):
    assert Parameters(exclude=text).exclude == ("812.03", "961.03")


def test_only_a_path_is_shortened_to_its_name(tmp_path):
    assert (
        describe(["planets.radius=Rp/Re", str(tmp_path / "a.csv")]) == "planets.radius=Rp/Re a.csv"
    )
