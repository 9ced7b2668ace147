"""The signals of a run's planets, and those planets with FPPs synthesised from them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from koilib.core.constants import UNCALCULATED_FPP
from koilib.core.errors import InputError
from koilib.core.survey import Planets, Survey
from koilib.datasets import signals
from koilib.datasets.fpp_populations import POPULATIONS
from koilib.fpp.candidate import Candidate
from koilib.readers.hashes import file_hash
from koilib.readers.identifiers import planet_key, star_key
from koilib.readers.surveys import candidates as reader
from koilib.readers.surveys import dispositions
from koilib.readers.surveys.planets import SCHEMA as PLANETS
from koilib.readers.tables.column_maps import chosen_for
from koilib.readers.tables.formats import read_table
from koilib.runs.loading.fpps import Outcome, remarks, synthesize_cached
from koilib.runs.parameters.model import Parameters
from koilib.runs.storing.posteriors import match_posteriors


def with_posteriors(
    candidates: Sequence[Candidate], source: Path
) -> tuple[list[Candidate], list[Path]]:
    """Give candidates the shapes that `koilib fit` found; also return the files that were used.

    `source` is a posterior file or a folder of them. Those of other planets are passed over.
    """
    fitted = list(candidates)
    matched = match_posteriors([posterior.name for posterior in fitted], source, strict=False)
    for row, (_, posterior) in matched.items():
        fitted[row] = fitted[row].with_posterior(posterior)
    return fitted, [path for path, _ in matched.values()]


def dr25_signal(name: str) -> Candidate:
    """Return the signal and star of one DR25 candidate, such as ``"571.05"``."""
    row = signals.final_catalogue().loc[[planet_key(name)]]
    return reader.to_catalogue(read_table(row, reader.SCHEMA)).candidates[0]


def _catalogue(p: Parameters) -> reader.Catalogue:
    """Read the planets' signals. Of a user's table, take the rows that count as planets."""
    if p.planets is None:
        source = signals.paper() if p.data == "paper" else signals.final_catalogue()
        return reader.to_catalogue(read_table(source, reader.SCHEMA))
    table = read_table(p.planets, PLANETS.mapped("planets", chosen_for("planets", p.columns)))
    # Loading has told the rest already.
    return reader.to_catalogue(replace(dispositions.candidates(table), warnings=[]))


def sample_signals(survey: Survey, p: Parameters) -> reader.Catalogue:
    """Return the signals of a survey's planets, in their order.

    What a planet's own table does not say of its star is taken from the stars.
    """
    catalogue, planets, stars = _catalogue(p), survey.planets, survey.stars
    where, scale = reader.row_numbers(catalogue), p.stellar_radius_scale
    rows = [where[planet_key(name)] for name in planets.name.tolist()]
    hosts = {star_key(star_id): row for row, star_id in enumerate(stars.id.tolist())}
    found = []
    for i, signal in enumerate(catalogue.candidates[row] for row in rows):
        values: dict[str, Any] = {
            "name": str(planets.name[i]),
            "period": float(planets.period[i]),
            "radius": float(planets.radius[i]),
            "star_radius": scale * signal.star_radius,
            "star_radius_err": scale * signal.star_radius_err,
        }
        if planets.host[i] and (host := hosts.get(star_key(planets.host[i]))) is not None:
            known = {"star_radius": stars.radius, "star_mass": stars.mass, "teff": stars.teff}
            values |= {k: float(v[host]) for k, v in known.items() if np.isnan(getattr(signal, k))}
        found.append(replace(signal, **values))
    if p.posteriors is not None:
        found = with_posteriors(found, p.posteriors)[0]
    extras = {name: column[rows] for name, column in catalogue.extras.items()}
    faults = [catalogue.faults[row] for row in rows]
    return reader.Catalogue(found, faults, catalogue.outside[rows], extras, catalogue.warnings)


def _outcomes(catalogue: reader.Catalogue, seed: int) -> list[Outcome]:
    found = synthesize_cached(catalogue.candidates, seed)
    return [fault or outcome for fault, outcome in zip(catalogue.faults, found, strict=True)]


def sample_fpps(survey: Survey, p: Parameters) -> list[Outcome]:
    """Return the synthesis of each of a survey's planets, or the reason why there is none."""
    try:
        return _outcomes(sample_signals(survey, p), p.seed)
    except InputError as error:
        if p.planets is None:
            raise
        return [str(error)] * len(survey.planets)


def with_fpps(planets: Planets, outcomes: Sequence[Outcome], p: Parameters) -> Planets:
    """Give planets their synthesised FPPs and priors, by the paper's rules (§3.4).

    A known false positive keeps its FPP of 1, and a candidate with no synthesis gets 0.1. So
    does each of the paper's whose radius its authors found to be 30% from the pipeline's.
    """
    fpp, prior = np.transpose(
        [(np.nan, np.nan) if isinstance(s, str) else (s.fpp, s.fpp_prior) for s in outcomes]
    )
    # Table 1 marks which of its 1s are dispositions. The others are its authors' own results.
    in_table_1 = p.data == "paper" and p.planets is None
    assigned = ~planets.fpp_calculated if in_table_1 else planets.fpp == 1
    calculated = ~np.isnan(fpp) & ~assigned
    by_rule = np.where(assigned & (planets.fpp == 1), 1, UNCALCULATED_FPP)
    return replace(
        planets, fpp=np.where(calculated, fpp, by_rule), fpp_prior=prior, fpp_calculated=calculated
    )


def with_synthesis(survey: Survey, p: Parameters) -> Survey:
    """Return the survey with synthesised FPPs in place of the given ones."""
    if not len(survey.planets):
        return survey
    catalogue = sample_signals(survey, p)
    candidates, outcomes = catalogue.candidates, _outcomes(catalogue, p.seed)
    if all(isinstance(outcome, str) for outcome in outcomes):
        raise InputError(
            f"fpp_source is synthesis, but no FPP can be computed ({candidates[0].name}: "
            f"{outcomes[0]}). The planets table needs depth and duration, and a star for each."
        )
    notes, warnings = remarks(candidates, outcomes, catalogue.outside.tolist())
    source = "The FPPs are from population synthesis, in place of any that were listed."
    return replace(
        survey,
        planets=with_fpps(survey.planets, outcomes, p),
        notes=(*survey.notes, source, *notes),
        warnings=tuple(dict.fromkeys((*survey.warnings, *catalogue.warnings, *warnings))),
        inputs=survey.inputs | {path.name: file_hash(path) for path in _files(p)},
    )


def _files(p: Parameters) -> list[Path]:
    return [POPULATIONS] if p.planets is not None else [POPULATIONS, signals.CANDIDATES]
