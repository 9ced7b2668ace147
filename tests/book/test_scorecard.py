import pytest

import koilib
from koilib.book.scorecard import NOT_TESTABLE, Claim, scorecard, tally


@pytest.mark.parametrize(
    ("tolerance", "ours", "verdict"),
    [
        (0.3, 1.8, "agrees"),
        (0.1, 1.8, "differs"),
        (0.22, 1.8, "close"),
        (0.2, 2.2, "close"),  # 2.2 - 2 exceeds 0.2 in its last bits
        (0, 2, "agrees"),
        ("at most", 1.95, "close"),
        ("at least", 1.8, "differs"),
        ("at most", 1.8, "agrees"),
        (1, float("nan"), NOT_TESTABLE),
    ],
)
def test_a_verdict_follows_from_the_tolerance(tolerance, ours, verdict):
    assert Claim("1", "x", 2, tolerance, lambda: ours).judge(True)["verdict"] == verdict


def score(result, rng):
    trials = koilib.validate(result.survey, result.detection, 5, 20, rng)
    fits = {}
    if result.parameters.is_papers_sample:
        from koilib.runs.running.transit_sample import real_job

        fits = {"1422.01": koilib.fit_cached(real_job("1422.01", 1)).posterior}
    return {row["claim"]: row for row in scorecard(result, trials, fits)}


def test_what_each_data_set_can_test(bundled, tables, rng):
    rows = score(bundled, rng)
    assert len(rows) >= 20
    assert rows["Planets per star"]["ours"] == bundled.function.npps
    assert rows["Candidates with FPP above 0.9"]["verdict"] == NOT_TESTABLE
    own = score(koilib.estimate(stars=tables[0], planets=tables[1]), rng)
    assert {row["verdict"] for row in own.values()} == {NOT_TESTABLE}


def test_the_papers_data_test_everything(paper, rng):
    rows = score(paper, rng)
    assert NOT_TESTABLE not in {row["verdict"] for row in rows.values()}
    counts = [rows[f"Candidates with FPP {side}"] for side in ("above 0.9", "below 0.1")]
    assert [row["basis"] for row in counts] == ["computed", "computed"]
    ours = koilib.estimate(data="paper", fpp_source="synthesis", iterate_fpp=True).survey.planets
    assert [row["ours"] for row in counts] == [sum(ours.fpp > 0.9), sum(ours.fpp < 0.1)]
    apart = [row["basis"] for row in rows.values() if row["basis"] != "computed"]
    assert (apart.count("input"), apart.count("derived")) == (6, 3)
    assert tally(rows.values()).total() == len(rows) - len(apart)
