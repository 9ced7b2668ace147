import numpy as np
import pandas as pd
import pytest

import koilib
from koilib.book import systematics
from koilib.datasets.record import paper_record


def shifts(result):
    def counted(*variant):
        return systematics.by_counting(*variant)[0]

    rate = counted(result.survey, result.completeness.recovery)
    return {
        name: np.array([counted(*variant) for variant in several]) / rate
        for name, several in systematics.variants(result).items()
    }


def test_each_change_to_epos_grid_moves_the_count_as_arithmetic_says():
    p = koilib.Parameters(vetting="dr25", n_bootstrap=2)
    shift = shifts(koilib.analyse(*koilib.dr25_survey("M"), p))
    assert shift["False positives"] == pytest.approx([0.9])
    passed = 0.8 * (30 / 86) ** -0.0079 * (2 / 4.4) ** -0.1  # of a typical planet, seen or not
    expected = [passed / (1 - k * (1 - passed)) for k in (0.5, 1.5)]
    assert shift["Vetting"] == pytest.approx(expected, abs=0.03)
    assert shift["Noise"][0] > 1 > shift["Noise"][1]
    assert 0.9 < shift["Eccentric orbits"][0] < 1


def test_each_change_to_the_stars_does_too(real):
    p = koilib.Parameters(data="dr25", n_bootstrap=2)
    shift = shifts(koilib.analyse(*koilib.load(p), p))
    assert {*shift, "Prior", "Choice of stars"} == set(systematics.CHANGES)
    assert shift["Stellar masses"] == pytest.approx(np.cbrt([0.9, 1.1]), abs=0.01)
    assert 1 < shift["Cuts that depend on planets"][0] < 1.3
    assert shift["False positives"][0] > 1 > shift["False positives"][1]


def test_the_recorded_fit_agrees_with_counting():
    final = paper_record()["final"]
    assert final["answer"]["rate"] == pytest.approx(final["counted"]["rate"][0], rel=0.05)


def test_errors_add_in_quadrature_each_way_apart():
    others = {"a": [1.7, 2.1], "b": [1.6], "c": [2.0]}
    assert systematics.in_quadrature(2.0, others) == pytest.approx((0.5, 0.1))


@pytest.mark.parametrize("scatter", [0, 0.3])
def test_the_error_from_the_choice_of_stars_leaves_out_counting_noise(rng, scatter):
    """Samples that hold 600 of our 1,000 stars and 400 more, at 0.4 detections to a star."""

    def error():
        shared, own = rng.poisson(240), rng.poisson(160, 30)
        rate = (shared + own) * np.exp(np.r_[0, rng.normal(0, scatter, 29)])
        noise = np.exp((shared + own) ** -0.5)
        columns = {"rate": rate, "low": rate / noise, "high": rate * noise, "by": "colour"}
        table = pd.DataFrame(columns | {"stars": 1000, "shared": [1000] + [600] * 29})
        return systematics.choice_error(table)

    # Luck alone makes two such samples differ by 0.045.
    assert np.median([error() for _ in range(60)]) == pytest.approx(scatter, abs=0.02)
