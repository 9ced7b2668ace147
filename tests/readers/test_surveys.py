"""Stars, planets and completeness: bad values, missing ones, and the archive's own files."""

import pandas as pd
import pytest

import koilib
from koilib import InputError, Parameters, load
from koilib.readers.surveys import planets as planet_reader
from koilib.readers.surveys import stars as star_reader
from koilib.readers.tables.formats import read_table


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def cell(column, value):
    return lambda table: table.assign(
        **{column: table.get(column, table.radius * 0).mask(table.index == 12, value)}
    )


def scaled(column, factor):
    return lambda table: table.assign(**{column: table[column].astype(float) * factor})


@pytest.mark.parametrize(
    ("which", "change", "message"),
    [
        (
            "planets",
            cell("period", "-3.2"),
            ", row 14: period is -3.2; it must be a positive number of days.$",
        ),
        ("planets", cell("period", "inf"), ", row 14: period is inf"),
        ("planets", cell("radius", "big"), ", row 14: radius is big; it must be a number"),
        ("planets", cell("radius_err", "-1"), ", row 14: radius_err is -1"),
        ("planets", cell("fpp", "12"), ", row 14: fpp is 12; .* not a percentage"),
        (
            "planets",
            cell("name", "KOI-100.01"),
            ", row 14: name is KOI-100.01; .* duplicate of row 2",
        ),
        ("planets", scaled("radius", 0.03), ", column radius .* wrong units"),
        ("planets", lambda t: t.drop(columns="radius_err"), " has no column radius_err"),
        ("planets", lambda t: t.assign(period=""), ": no row is left; .* missing period"),
        ("stars", cell("mass", "0"), ", row 14: mass is 0"),
        ("stars", cell("id", "KIC 001"), ", row 14: id is KIC 001; .* duplicate of row 2"),
        ("stars", scaled("cdpp", 1e-6), ", column cdpp .* parts per million"),
        ("stars", scaled("radius", 695_700), ", column radius .* solar radii"),
        ("stars", scaled("days_observed", 1 / 365), ", column days_observed .* wrong units"),
        ("stars", lambda t: t.drop(columns="days_observed"), " has no column days_observed"),
    ],
)
def test_bad_values_name_the_file_row_and_column(which, change, message, files):
    edit(files[which], change)
    with pytest.raises(InputError, match=f"^{which}.csv{message}"):
        load(Parameters(**files))


def test_rows_with_missing_values_are_counted(files, tables):
    edit(files["planets"], cell("radius", "NA"))
    survey = load(Parameters(**files))[0]
    assert len(survey.planets) == len(tables[1]) - 1
    assert (
        f"planets.csv: left out 1 of {len(tables[1])} rows that have a missing radius (row 14)."
        in survey.warnings
    )


@pytest.mark.parametrize("kind", [str, int])
def test_quarter_strings_with_or_without_their_zeros(kind):
    quarters = [kind(quarters) for quarters in ("1" * 17, "00011" + "0" * 11 + "1", "0" * 16 + "1")]
    table = pd.DataFrame(
        {"kepid": [1, 2, 3], "radius": 1, "mass": 1, "rrmscdpp03p0": 99, "st_quarters": quarters}
    )
    days = [
        star_reader.to_stars(read_table(table, star_reader.SCHEMA), q).days_observed
        for q in (12, 17)
    ]
    assert [day.tolist() for day in days] == [[1023, 180, 0], [1416, 213, 33]]
    for rounded in ("1.11111E+16", 1.11111e16):
        with pytest.raises(InputError, match="spreadsheet rounds"):
            star_reader.to_stars(read_table(table.assign(st_quarters=rounded), star_reader.SCHEMA))


@pytest.mark.parametrize("name", ["kepler_q1_q17_dr25_thompson.csv", "q1_q16_koi_cand.csv"])
def test_archive_downloads_work_as_they_come(name, real):
    path, stars = (
        real / name,
        real / "q1_q17_dr25_stellar_koi.tab_selectcols.csv",
    )
    frame = pd.read_csv(path, comment="#").query("koi_pdisposition != 'FALSE POSITIVE'")
    frame = frame.dropna(subset=["koi_prad", "koi_prad_err1", "koi_prad_err2"])
    frame = frame.query("koi_prad <= 1000")
    planets = planet_reader.to_planets(read_table(path, planet_reader.SCHEMA))
    assert planets.name.tolist() == frame.kepoi_name.tolist()
    assert planets.radius_err_minus == pytest.approx(-frame.koi_prad_err2)

    result = koilib.estimate(stars=stars, planets=path, max_teff=4000, n_bootstrap=20)
    assert 100 < len(result.survey.planets) < 250
    assert "lists only hosts" in " ".join(result.warnings)
    assert "assumed to have all 1023 days" in " ".join(result.warnings)


def test_a_zipped_stellar_table_with_real_quarter_strings(real):
    path = real / "dr25_stellar_supp_gaia_clean_M.txt.zip"
    quarters = pd.read_csv(path, dtype=str).st_quarters
    stars = star_reader.to_stars(read_table(path, star_reader.SCHEMA))
    expected = [33 * int(quarter[0]) + 90 * quarter[1:12].count("1") for quarter in quarters]
    assert stars.days_observed.tolist() == expected


def grid():
    return pd.DataFrame(
        [(p, r, 20, n) for p in (1, 10, 100) for r, n in ((1, 5), (4, 20))],
        columns=["period", "radius", "injected", "recovered"],
    )


def test_a_grid_of_counts_in_any_order():
    recovery = load(Parameters(completeness=grid()[::-1]))[1]
    assert recovery(10, [1, 4, 9]) == pytest.approx([0.25, 1, 1])


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (pd.concat([grid(), grid()[:1]]).assign(efficiency=0.5), {}, "row 7: .* duplicate"),
        (grid().assign(recovered=30), {}, "more than were injected"),
        (grid(), {"max_period": 900}, "covers periods of 0.316 to 316 days"),
    ],
)
def test_a_bad_grid_is_explained(table, changes, message):
    with pytest.raises(InputError, match=message):
        load(Parameters(completeness=table, **changes))


def test_a_detection_table_is_the_curve_it_lists(tmp_path):
    (tmp_path / "curve.txt").write_text("16 1\n6 0\n")
    found, expected = (
        koilib.estimate(detection=detection) for detection in (tmp_path / "curve.txt", "ramp")
    )
    assert found.function.npps == pytest.approx(expected.function.npps)
