"""Users' tables as they come: an answer, or one question that asks for everything."""

import numpy as np
import pandas as pd
import pytest

import koilib
from koilib import InputError


@pytest.fixture
def load(tables):
    def survey(planets, stars=tables[0], **changes):
        return koilib.load(koilib.Parameters(stars=stars, planets=planets, **changes))[0]

    return survey


def test_rows_without_names_are_numbered(load, tables):
    survey = load(tables[1].drop(columns="name"))
    assert survey.planets.name[:2].tolist() == ["row 1", "row 2"] and not survey.warnings
    assert len(load(tables[1], tables[0].drop(columns="id")).stars) == len(tables[0])


def test_everything_that_is_missing_is_asked_for_at_once(load, tables):
    planets = tables[1].rename(columns={"period": "a", "radius": "b", "radius_err": "c"})
    with pytest.raises(InputError) as error:
        load(planets, tables[0].drop(columns=["mass", "cdpp"]))
    for role in (
        "planets.period",
        "planets.radius",
        "planets.radius_err",
        "stars.mass",
        "stars.cdpp",
    ):
        assert f"{role}=HEADING" in str(error.value)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_a_table_needs_no_header_and_a_column_may_serve_twice(load, tables, tmp_path, separator):
    planets = tables[1].drop_duplicates("host").assign(kind="candidate")
    path = tmp_path / "planets.dat"
    planets[["host", "kind", "period", "radius"]].to_csv(
        path, header=False, index=False, sep=separator
    )
    with pytest.raises(InputError, match="no header row"):
        load(path)
    columns = {"name": 1, "host": 1, "period": 3, "radius": 4, "radius_err": ""}
    found = load(path, columns={"planets": columns}).planets
    assert found.period == pytest.approx(planets.period) and found.host[0] == found.name[0]


@pytest.mark.parametrize(
    ("word", "kept", "warned"),
    [
        *((word, False, False) for word in ("FP", "False positive", "EB", "refuted")),
        *((word, False, True) for word in ("likely false positive", "FP (centroid offset)")),
        *((word, True, True) for word in ("V", "is planet", "IS", "FP?", "EB or planet")),
    ],
)
def test_only_an_unambiguous_word_drops_a_row_in_silence(load, tables, word, kept, warned):
    planets = tables[1].assign(disposition="PC")
    planets.loc[0, "disposition"] = word
    survey = load(planets)
    assert (len(survey.planets) == len(planets), bool(survey.warnings)) == (kept, warned)


@pytest.mark.parametrize(
    "cells", [{"radius": np.nan}, {"radius": 2000}, {"discoverymethod": "TESS"}]
)
def test_any_other_lost_row_is_a_warning(load, tables, cells):
    planets = pd.concat([tables[1].drop(columns="name")] * 4, ignore_index=True)
    planets["radius"] += planets.index / 1000
    for column, value in cells.items():
        planets.loc[0, column] = value
    assert "left out 1 of" in " ".join(load(planets).warnings)


def test_a_full_row_is_never_a_comment(load, tables, tmp_path):
    planets, path = tables[1].assign(name="#" + tables[1].name), tmp_path / "planets.csv"
    path.write_text(planets.to_csv(index=False) + "# checked twice\n")
    survey = load(path)
    assert len(survey.planets) == len(planets) and not survey.warnings
    path.write_text(tables[1].to_csv(index=False).replace("\n101.01", "\n#101.01"))
    survey = load(path)
    assert len(survey.planets) == len(planets) and "start with #" in survey.warnings[0]


def test_a_valid_csv_is_split_on_its_commas(load, tables, tmp_path):
    planets = tables[1].assign(**{"see name; period; radius; host; fpp; mes; depth": "x"})
    planets.iloc[-1, -1] = "its name period radius host fpp mes and depth are doubtful"
    planets.to_csv(tmp_path / "planets.csv", index=False)
    assert load(tmp_path / "planets.csv").planets.period == pytest.approx(planets.period)


@pytest.mark.parametrize(("heading", "offered"), [("toi_ror", False), ("vespa_fpp", True)])
def test_a_column_is_offered_only_if_its_heading_is_evidence(load, tables, heading, offered):
    assert bool(load(tables[1].assign(**{heading: 0.03})).warnings) == offered
