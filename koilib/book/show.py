"""Prose, figures and tables with computed content, for both Jupyter and the book.

Each output carries MyST, which the book prefers, and HTML, which Jupyter does.
"""

import base64
import html
import json
import math
import re
from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

import pandas as pd
from IPython.display import display
from markdown_it import MarkdownIt
from matplotlib.figure import Figure
from mdit_py_plugins.dollarmath import dollarmath_plugin

from koilib.book.references import as_links, numbers, title
from koilib.core.digits import error_bars, significant
from koilib.core.radius_function import RadiusFunction
from koilib.datasets.shipped import SOURCES
from koilib.occurrence.box import Box
from koilib.occurrence.peak import Peak
from koilib.plots import to_png
from koilib.runs.running.result import Result
from koilib.runs.storing.outputs import to_csv

_MAX_ROWS = 1000
#: A number smaller than this is shown as zero.
_NEGLIGIBLE = 1e-6


def plain(value: object) -> str:
    """Return a user's text in a form that Markdown, HTML and MathJax leave alone."""
    text = " ".join(str(value).split()).replace("\\", "\\\u2060")  # \( would start mathematics
    return re.sub(r"[!-/:-@\[-`{-~]", lambda mark: f"&#{ord(mark[0])};", text)


def number(value: float, form: str | None = None) -> str:
    """Return a number as text, or "undefined" if it is not finite.

    Without a format such as ".1f", it has two decimals, or as many more as two significant
    figures take: 1.86, 0.52, 0.0066.
    """
    if not math.isfinite(value):
        return "undefined"
    if form is None and _NEGLIGIBLE < abs(value) < 0.1:
        return significant(value).replace("-", "−")
    return f"{value:{form or 'z.2f'}}".replace("-", "−")


def percent(share: float) -> str:
    """Return a share of 1 as a percentage that is not rounded to nothing: 52%, 7%, 0.042%."""
    if not math.isfinite(share):
        return "undefined"
    return f"{significant(100 * share)}%" if _NEGLIGIBLE < share < 0.01 else f"{share:.0%}"


def with_errors(value: float, interval: Sequence[float], digits: int | None = None) -> str:
    """Return a value with the distances to the ends of its interval, as mathematics.

    The larger distance has two significant figures, unless `digits` fixes the decimals, as a
    published value needs.
    """
    if not all(map(math.isfinite, (value, *interval))):
        return "undefined"
    low, high = min(interval[0], value), max(interval[1], value)
    middle, up, down = error_bars(value, low, high, digits)
    return f"${middle}^{{{up}}}_{{{down}}}$".replace("−", "-")


def rate(function: RadiusFunction, low: float = 0.0, high: float = math.inf) -> str:
    """Return planets per star between two radii, in Earth radii, with the 68% interval."""
    return with_errors(function.between(low, high), function.interval(low, high))


def box(found: Box) -> str:
    """Return what to quote of a box: planets per star with errors, an upper limit, or "unknown"."""
    return with_errors(found.rate, found.interval) if found.gives == "rate" else found.quoted


def peak(found: Peak) -> str:
    """Return where a curve peaks, as in "a peak at 0.82 R⊕", or that it has "no peak"."""
    return "no peak" if found.radius is None else f"a peak at {found.radius:.2f} R⊕"


def caveat(found: Box | Peak, subject: str = "That") -> str:
    """Return what must be said beside a rate or a peak, after its check against the counts.

    One that is not resolved is called no measurement, under the name `subject`.
    """
    if found.resolved or (isinstance(found, Peak) and found.radius is None):
        return plain(found.note)
    words = f"**{subject} is not a measurement.** {plain(found.note)}"
    if isinstance(found, Box) and found.upper_limit is not None:
        words += f" Only the limit holds: {found.quoted}."
    return words


def resolution(found: Box) -> str:
    """Return "yes" for a resolved box; otherwise "no", and its upper limit if it has one."""
    if found.upper_limit is not None:
        return f"no: {found.quoted}"
    return "yes" if found.resolved else "no"


def boxes(found: Sequence[Box]) -> pd.DataFrame:
    """Return boxes as rows for `table`, whose `markdown` must name "Planets per star"."""

    def detections(count: float) -> str | None:
        return f"{count:,.1f}" if math.isfinite(count) else None

    return pd.DataFrame(
        {
            "Period (d)": "{:g} to {:g}".format(*item.period),
            "Radius (R⊕)": "{:g} to {:g}".format(*item.radius),
            "Planets per star": box(item),
            "Seen": detections(item.seen),
            "Expected": detections(item.expected),
            "Resolved": "yes" if item.resolved else "no",
        }
        for item in found
    )


def change(new: float, old: float) -> str:
    """Return how `new` differs from `old`, as in "12% higher"."""
    if not old or not math.isfinite(new / old):
        return "not comparable"
    excess = new / old - 1
    if abs(excess) < 0.005:
        return "less than 1% different"
    return f"{abs(excess):.0%} {'higher' if excess > 0 else 'lower'}"


def _one_line(markdown: str) -> str:
    return " ".join(markdown.split())


_MARKDOWN = MarkdownIt("commonmark", {"html": False}).use(
    dollarmath_plugin, renderer=lambda mathematics, _: f"${html.escape(mathematics)}$"
)


def _inline(markdown: str) -> str:
    """Render a caption or cell for Jupyter, leaving its mathematics to MathJax."""
    return _MARKDOWN.renderInline(as_links(markdown))


def _caption(label: str | None, caption: str) -> str:
    named = label in numbers()
    return (f'<b id="{label}">{title(str(label))}.</b> ' if named else "") + _inline(caption)


def emit(markdown: str, as_html: str | None = None, **notes: Any) -> None:
    """Display MyST, or `as_html` in Jupyter; `notes` go into the output's metadata."""
    bundle = {"text/markdown": markdown} | ({"text/html": as_html} if as_html else {})
    display(bundle, raw=True, metadata={"koilib": notes} if notes else {})


def text(markdown: str) -> None:
    """Display prose, written in Markdown with the book's roles."""
    if markdown := markdown.strip():
        linked = as_links(markdown)
        emit(markdown, _MARKDOWN.render(linked) if linked != markdown else None)


def warnings(result: Result) -> None:
    """Display a result's warnings, but for those that the banner and the total's `caveat` give."""
    note = result.total.note
    for warning in result.warnings:
        if warning not in result.survey.warnings and not (note and note in warning):
            text(f"**Warning.** {plain(warning)}")


def figure(drawn: Figure, label: str | None, caption: str, alt: str) -> None:
    """Display a figure.

    Parameters
    ----------
    drawn : Figure
    label : str or None
        Such as ``fig-stars``. In the book, a figure with one is numbered and can be referred to.
    caption : str
        Markdown.
    alt : str
        What it shows, for a reader who cannot see it.
    """
    png = base64.b64encode(to_png(drawn)).decode()
    source, caption, alt = f"data:image/png;base64,{png}", _one_line(caption), _one_line(alt)
    options = f":alt: {json.dumps(alt, ensure_ascii=False)}\n:width: 100%\n"
    if label:
        myst = f"````{{figure}} {source}\n:name: {label}\n{options}\n{caption}\n````"
    else:
        myst = f"````{{image}} {source}\n{options}````\n\n{caption}"
    image = f'<img src="{source}" alt="{html.escape(alt)}" width="600">'
    as_html = f"<figure>{image}<figcaption>{_caption(label, caption)}</figcaption></figure>"
    display({"text/markdown": myst, "text/html": as_html, "image/png": png}, raw=True)


def _html_row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>"


def table(
    frame: pd.DataFrame,
    label: str,
    caption: str,
    formats: Mapping[str, str] | None = None,
    markdown: Sequence[str] = (),
    download: str | None = None,
    **notes: Any,
) -> None:
    """Display a numbered table.

    Parameters
    ----------
    frame : DataFrame
    label, caption : str
    formats : mapping
        A format for some columns' floats; the rest are as `number` gives them.
    markdown : sequence of str
        Columns whose text is the book's own markup. All other text is escaped.
    download : str, optional
        A file name. The table then also becomes searchable, sortable and downloadable.
    **notes
        Go into the output's metadata.
    """

    def cell(column: str, value: Any) -> str:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return "–"
        if isinstance(value, float):
            return number(value, (formats or {}).get(column))
        return str(value) if column in markdown else plain(value)

    records = frame.to_dict("records")
    header = [str(column) for column in frame.columns]
    rows = [list(starmap(cell, record.items())) for record in records[:_MAX_ROWS]]
    caption = _one_line(caption)
    if len(records) > _MAX_ROWS:
        caption += f" Only the first {_MAX_ROWS:,} of {len(records):,} rows are shown."
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    classes = ":class: interactive\n" if download else ""
    myst = f"~~~~{{table}} {caption}\n:name: {label}\n{classes}\n" + "\n".join(lines) + "\n~~~~"
    body = _html_row(header, "th") + "".join(_html_row(row, "td") for row in rows)
    as_html = f"<p>{_caption(label, caption)}</p><table>{body}</table>"
    if download:
        content = base64.b64encode(to_csv(records)).decode()
        link = (
            f'<p><a download="{download}" href="data:text/csv;base64,{content}">'
            f"Download {download}</a></p>"
        )
        myst, as_html = f"{myst}\n\n{link}", as_html + link
    emit(myst, as_html, **notes)


def explorer(
    title: str, controls: Sequence[Mapping[str, Any]], states: Mapping[str, Any], **axes: Any
) -> None:
    """Display a plot that the reader steers among precomputed states, with no server.

    ``book/_static/explorer.js`` documents the arguments.
    """
    script = (SOURCES / "book" / "_static" / "explorer.js").read_text(encoding="utf-8")
    content = {"title": title, "controls": controls, "states": states, **axes}
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    widget = (
        f'<div class="explorer"><script type="application/json">{data}</script>'
        f"<noscript>This explorer needs JavaScript.</noscript></div><script>{script}</script>"
    )
    display({"text/html": widget}, raw=True)
