import pytest
from hypothesis import given
from hypothesis import strategies as st

from koilib.core.digits import error_bars, plus_minus, significant, span


def test_the_error_sets_the_places():
    assert plus_minus(1.8612, 0.391) == "1.86 ± 0.39"
    assert plus_minus(0.00661, 0.00121) == "0.0066 ± 0.0012"
    assert plus_minus(1.0, 0.0996) == "1.00 ± 0.10"
    assert error_bars(1.651, 1.39, 1.97) == ["1.65", "+0.32", "−0.26"]
    assert span(0.00541, 0.00779) == "0.0054 to 0.0078"
    assert [significant(x, 3) for x in (0, 0.02604, 130.2, 1234.5)] == [
        "0",
        "0.0260",
        "130",
        "1234",
    ]


@given(st.floats(1e-9, 1e6))
def test_no_number_is_rounded_by_more_than_a_twentieth(value):
    assert float(significant(value)) == pytest.approx(value, rel=0.0501)
