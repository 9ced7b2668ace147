import copy
import runpy

import pytest
from support import ROOT

from koilib.datasets.record import RECORD, paper_record, recorded_function


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(ROOT / "scripts" / "record_paper.py")


def test_the_readme_shows_the_record(script):
    assert not list(script["stale_copies"](paper_record()))


def test_the_recorded_numbers_are_those_of_the_recorded_curve():
    record, function = paper_record(), recorded_function()
    for name in ("npps", "npps_band", "peak_radius"):
        assert getattr(function, name) == pytest.approx(record[name], rel=1e-3)
    assert RECORD.stat().st_size < 30_000


def test_a_change_is_stale_and_rounding_is_not(script):
    changed = copy.deepcopy(paper_record())
    changed["npps"] *= 1.0005
    assert not list(script["differences"](paper_record(), changed))
    changed["npps"] *= 1.01
    changed["scorecard"][0]["verdict"] = "other"
    assert len(list(script["differences"](paper_record(), changed))) == 2
