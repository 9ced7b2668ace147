"""What ``koilib fpp`` writes: an entry of JSON and a row of a planets table for each candidate."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.errors import InputError
from koilib.fpp.scenarios import SCENARIOS
from koilib.readers.surveys import planets, probabilities
from koilib.readers.surveys.candidates import Catalogue
from koilib.readers.tables.formats import read_table
from koilib.readers.tables.numbers import number_or_none
from koilib.readers.tables.table import Table
from koilib.runs.loading.fpps import Outcome, doubts


def entry(catalogue: Catalogue, row: int, outcome: Outcome) -> dict[str, Any]:
    """Return a candidate's part of the JSON."""
    name = catalogue.candidates[row].name
    if isinstance(outcome, str):
        return {"name": name, "fpp": None, "fpp_prior": None, "scenarios": None, "reason": outcome}
    used = {k: v for k, v in asdict(outcome.candidate).items() if k != "name"}
    return {
        "name": name,
        "fpp": outcome.fpp,
        "fpp_prior": outcome.fpp_prior,
        "fpp_error": outcome.fpp_error,
        "scenarios": outcome.probability,
        "priors": outcome.prior,
        "likelihoods": outcome.likelihood,
        "used": {k: None if math.isnan(v) else v for k, v in used.items()},
        "defaults": catalogue.candidates[row].missing(),
        "warnings": doubts(catalogue.candidates[row], outcome, catalogue.outside[row]),
        "reason": None,
    }


def _computed(catalogue: Catalogue, row: int, outcome: Outcome) -> dict[str, Any]:
    """Return koilib's own columns for a candidate. One with no FPP keeps what is usable."""
    c = catalogue.candidates[row] if isinstance(outcome, str) else outcome.candidate
    extras = {name: values[row].item() for name, values in catalogue.extras.items()}

    def positive(value: float, otherwise: float = math.nan) -> float:
        return value if 0 < value < math.inf else otherwise

    radius = positive(c.radius)
    error = radius * math.hypot(c.star_radius_err / c.star_radius, 0.5 / c.snr)
    cells = {
        "name": c.name,
        "period": positive(c.period),
        "radius": radius,
        "radius_err_plus": positive(extras["radius_err_plus"], error),
        "radius_err_minus": positive(extras["radius_err_minus"], error),
        "host": extras["host"],
        "host_teff": positive(c.teff),
        "insolation": positive(extras["insolation"]),
    }
    found = entry(catalogue, row, outcome)
    cells |= {name: found.get(name) for name in ("fpp", "fpp_prior", "fpp_error")}
    cells |= {f"p_{name}": (found["scenarios"] or {}).get(name) for name in SCENARIOS}
    return cells | {"remark": found["reason"] or "; ".join(found["warnings"])}


def _carry_over(path: Path, table: Table, rows: Mapping[int, dict[str, Any]]) -> None:
    """Keep a known false positive's FPP of 1, and part the reliability from a total that has it."""
    listed = read_table(path, planets.SCHEMA.mapped("", table.schema.chosen)).lenient()
    if len(listed) != len(table):
        return
    try:
        probabilities.require_apart(listed)
        given = probabilities.read_probabilities(listed, np.zeros(len(listed), bool))
    except InputError as error:
        table.warnings.append(str(error))
        return
    for row, cells in rows.items():
        if given["fpp"][row] == 1:
            cells |= {"fpp": 1.0, "remark": "listed as a false positive, so its fpp stays 1"}
        if "total_reliability" in listed and "reliability" not in listed:
            cells["reliability"] = float(given["reliability"][row])


def _is_copy(written: str, value: Any) -> bool:
    return written.strip() == value or number_or_none(written) == value


def planets_table(
    path: Path, table: Table, catalogue: Catalogue, outcomes: Mapping[int, Outcome]
) -> list[dict[str, Any]]:
    """Return the rows of ``planets.csv``: koilib's columns, and then all those of the input.

    An input column that has one of koilib's headings, and other values, is renamed ``input_…``.
    """
    rows = {row: _computed(catalogue, row, outcome) for row, outcome in outcomes.items()}
    _carry_over(path, table, rows)
    taken = next(iter(rows.values()))
    for heading, column in table.originals:
        written = table.as_written(column)
        if heading in taken and all(_is_copy(written[i], row[heading]) for i, row in rows.items()):
            continue
        while heading in taken:
            heading = f"input_{heading}"
        for row, cells in rows.items():
            cells[heading] = written[row]
    return list(rows.values())
