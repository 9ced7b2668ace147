"""Record what koilib computes from the `paper` data, and make the README's figure and table.

With --check, nothing is written, and the exit status is 1 if the record is stale.
"""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import koilib
from koilib import plots
from koilib.book import systematics
from koilib.book.scorecard import score, tally, verdicts_in_words
from koilib.datasets.record import RECORD, paper_record, recorded_function
from koilib.datasets.shipped import SOURCES
from koilib.readers.hashes import digest

README, FIGURE = SOURCES / "README.md", SOURCES / "book" / "_static" / "radius_function.png"
_TABLE = re.compile(r"(?<=<!-- record -->\n).*?(?=\n<!-- end of record -->)", re.DOTALL)


def with_interval(result: koilib.Result, radius: tuple[float, float] = systematics.RADII) -> list:
    box = result.box(radius=radius)
    return [box.rate, *box.interval]


def compute() -> dict[str, Any]:
    result = koilib.estimate(data="paper")
    function = result.function
    corrected = koilib.estimate(data="paper", period_model="corrected")
    joint = koilib.estimate(data="paper", estimator="joint")
    today = koilib.analyse(*koilib.dr25_survey("M"), koilib.Parameters(**systematics.SETTINGS))
    numbers = {
        "n_stars": len(result.survey.stars),
        "n_planets": len(result.survey.planets),
        "npps": function.npps,
        "npps_band": function.npps_band,
        "npps_interval": function.interval(),
        "peak_radius": function.peak_radius,
        "transit_probability": result.completeness.transit_probability,
        "npps_corrected": corrected.function.npps,
        "steps": {
            "reproduction": with_interval(result, (0, 8)),
            "radii": with_interval(result),
            "corrected": with_interval(corrected),
            "joint": with_interval(joint),
        },
        "turnover": {
            n: systematics.turnover(x) for n, x in systematics.under_priors(joint).items()
        },
        "today": with_interval(today),
        "scorecard": score(result),
    }
    curve = {name: getattr(function, name) for name in ("rate", "raw", "low", "high")}
    rounded = json.loads(json.dumps(numbers), parse_float=lambda text: float(f"{float(text):.4g}"))
    return rounded | {"curve": {n: v.astype(float).round(4).tolist() for n, v in curve.items()}}


def differences(old: Any, new: Any, where: str = "") -> Iterator[str]:
    """Name what differs by more than another processor's rounding and MCMC chains could cause."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in old:
            yield from differences(old[key], new[key], f"{where} {old.get('claim', '')} {key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from differences(*pair, where)
    elif isinstance(old, float) and isinstance(new, float):
        sampled = any(word in where for word in ("Fitted", "joint", "today"))
        noise = 0.08 if "turnover" in where else 2e-4
        if not np.isclose(old, new, rtol=0.03 if sampled else 0.002, atol=noise):
            yield f"{' '.join(where.split())}: {old} is now {new}"
    elif old != new:
        yield f"{' '.join(where.split())}: {str(old)[:60]} is now {str(new)[:60]}"


def readme_table(record: dict[str, Any]) -> str:
    count = tally(record["scorecard"])
    rate, low, high = record["today"]
    total = f"{record['npps']:.2f} ± {record['npps_band']:.2f}"
    return f"""\
With the paper's {record["n_planets"]} candidates and {record["n_stars"]:,} stars, and \
completeness computed here:

| | Paper | koilib |
|---|---|---|
| Planets per star inside 150 days | 2.00 ± 0.45 | {total} |
| Peak of the radius function | about 0.8 R⊕ | {record["peak_radius"]:.2f} R⊕ |
| Mean transit probability | 0.026 | {record["transit_probability"]:.4f} |
| Planets per star, with the period model corrected | | {record["npps_corrected"]:.2f} |

Of the {count.total()} independent results on the book's scorecard, \
{verdicts_in_words(record["scorecard"])}.

**The number to quote today** is {rate:.2f} +{high - rate:.2f} −{rate - low:.2f} planets of 1–4 R⊕ \
per M dwarf, with periods of 0.5–150 days. It is from Kepler's final catalogue and \
`-p estimator joint`. The error is statistical; the book adds the systematic ones."""


def figure_stamp(record: dict[str, Any]) -> str:
    return f"Drawn from the record's curve {digest(record['curve'])[:12]}."


def stale_copies(record: dict[str, Any]) -> Iterator[str]:
    if _TABLE.findall(README.read_text(encoding="utf-8")) != [readme_table(record)]:
        yield "the README's table is not the record's"
    if figure_stamp(record).encode() not in FIGURE.read_bytes():
        yield "the README's figure is not the record's"


def write(record: dict[str, Any]) -> None:
    text = json.dumps(record, indent=1, ensure_ascii=False)
    text = re.sub(r"\[[\d\s.,e-]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
    RECORD.write_text(f"{text}\n", encoding="utf-8")
    readme = _TABLE.sub(readme_table(record), README.read_text(encoding="utf-8"))
    README.write_text(readme, encoding="utf-8")
    plots.use_style()
    figure = plots.rate_figure(recorded_function())
    FIGURE.write_bytes(plots.to_png(figure, figure_stamp(record)))


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        write(compute())
    elif stale := [*differences(paper_record(), compute()), *stale_copies(paper_record())]:
        sys.exit("\n".join(["The record is stale; run `make record`.", *stale[:20]]))
