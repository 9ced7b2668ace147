import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import koilib
from koilib.runs.storing.posteriors import posterior_document
from koilib.transits.posterior import Posterior, Timing

ONES = np.ones(3)
TIMING = Timing(True, 1e-5, 3.0, *[ONES] * 5)
WHOLE = Posterior(
    "b", 4.3, (0.4, 0.3), *[ONES] * 4, 20.0, 99, 9.0, 50.0, True, (), (), ONES, TIMING
)
TEXT = json.dumps(posterior_document(WHOLE))
PLACES = [(key,) for key in json.loads(TEXT)] + [
    (part, key) for part in ("samples", "timing") for key in json.loads(TEXT)[part]
]
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text(max_size=3) | st.sampled_from([0, 10**400]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(PLACES), VALUES)
def test_any_value_gives_a_usable_posterior_or_a_refusal(tmp_path_factory, place, value):
    document, path = json.loads(TEXT), tmp_path_factory.getbasetemp() / "fuzzed.json"
    (document[place[0]] if len(place) > 1 else document)[place[-1]] = value
    path.write_text(json.dumps(document))
    try:
        posterior = koilib.load_posterior(path)
    except koilib.InputError as error:
        assert "fuzzed.json" in str(error)
    else:
        assert isinstance(posterior.name, str) and posterior.radius.ndim == 1
        assert len(posterior.summary()["radius_ratio"]) == 3


@pytest.mark.parametrize(
    "text",
    ["[" * 100_000, '{"a":' * 50_000, "9" * 5000, "null", '"format_version"', "", TEXT[:-9]],
    ids=range(7),
)
def test_what_is_no_posterior_is_refused(text, tmp_path):
    (tmp_path / "posterior.json").write_text(text)
    with pytest.raises(koilib.InputError, match=r"posterior\.json"):
        koilib.load_posterior(tmp_path / "posterior.json")
