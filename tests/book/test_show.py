import html
import re

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from support import ROOT

from koilib.book import show
from koilib.occurrence.box import Box
from koilib.occurrence.peak import Peak


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126), min_size=1).filter(str.strip))
def test_plain_text_comes_out_of_markdown_as_it_went_in(text):
    rendered = MarkdownIt().renderInline(show.plain(text))
    assert not re.search("[<>]", rendered)
    assert html.unescape(rendered).replace("\u2060", "") == " ".join(text.split())


@pytest.mark.parametrize(
    ("new", "words"), [(2.5, "25% higher"), (1, "50% lower"), (2.001, "less than 1% different")]
)
def test_words_follow_the_numbers(new, words):
    assert show.change(new, 2) == words


def test_errors_and_undefined_numbers():
    assert show.with_errors(2, (1.5, 2.25)) == "$2.00^{+0.25}_{-0.50}$"
    assert show.number(float("nan")) == show.with_errors(1, (float("nan"), 2)) == "undefined"


def test_a_small_rate_keeps_its_figures():
    assert show.with_errors(0.0066, (0.0055, 0.0079)) == "$0.0066^{+0.0013}_{-0.0011}$"
    assert show.with_errors(0.56, (0.51, 0.62), digits=2) == "$0.56^{+0.06}_{-0.05}$"
    values = 1.862, 0.0066, -0.034, -1e-17, 0.0
    assert [show.number(value) for value in values] == ["1.86", "0.0066", "−0.034", "0.00", "0.00"]
    assert [show.percent(share) for share in (0.523, 0.00042, 0)] == ["52%", "0.042%", "0%"]


@given(st.floats(1e-5, 1e4))
def test_a_number_is_shown_to_five_percent(value):
    assert float(show.number(value)) == pytest.approx(value, rel=0.05)


def test_only_a_resolved_rate_or_peak_goes_without_a_caveat():
    ranges = (1, 10), (1, 2), 0.5, (0.4, 0.6)
    measured, assumed = Box(*ranges, 30, resolved=True), Box(*ranges, 30, note="Blind")
    empty = Box(*ranges, 0, upper_limit=0.92)
    assert show.caveat(measured) == show.caveat(Peak(1.2, resolved=True)) == ""
    assert show.caveat(assumed, "It") == "**It is not a measurement.** Blind"
    assert "not a measurement" in show.caveat(Peak(1.2)) and show.peak(Peak(None)) == "no peak"
    assert show.box(empty) == "under 0.92 (95%)" and "under 0.92" in show.caveat(empty)
    assert show.boxes([measured, assumed]).Resolved.tolist() == ["yes", "no"]


def test_the_book_does_not_respell_quotes_and_dashes():
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    assert config["sphinx"]["config"]["smartquotes"] is False
