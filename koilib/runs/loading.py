"""From parameters to a survey and its way of detecting planets."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from koilib.completeness.detection import detection_curve
from koilib.completeness.per_star import per_star_grid
from koilib.completeness.recovery import Detection, RecoveryGrid
from koilib.core.errors import InputError
from koilib.core.kernels import Kernels
from koilib.core.rounding import snap
from koilib.core.survey import Planets, Stars, Survey
from koilib.datasets import (
    bundled,
    downloads,
    dr25,
    dr25_planets,
    dr25_stars,
    paper_planets,
    paper_stars,
)
from koilib.readers.hashes import file_hash
from koilib.readers.identifiers import star_key
from koilib.readers.surveys import efficiency
from koilib.readers.surveys import planets as planet_reader
from koilib.readers.surveys import stars as star_reader
from koilib.readers.tables.column_maps import TABLES, chosen_for
from koilib.readers.tables.formats import read_table, source_hash
from koilib.readers.tables.headers import Schema
from koilib.readers.tables.table import Table
from koilib.runs import consistency
from koilib.runs.methods import allow_for_vetting
from koilib.runs.parameters import Parameters
from koilib.runs.posteriors import match_posteriors
from koilib.runs.selection import select

_PAPER_PERIODS = (0.5, 150.0)
#: The periods that DR25 searched, days. A grid of each star's completeness covers at least these.
_DR25_PERIODS = (0.5, 730.0)
#: The fractional error of a user's stellar radii, when they size DR25's candidates.
_RADIUS_ERROR = 0.05


@dataclass
class _Loader:
    """Reads one run's inputs, and gathers their hashes, notes and warnings."""

    p: Parameters
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)

    def table(self, name: str, schema: Schema, source: Any = None) -> Table:
        source = getattr(self.p, name) if source is None else source
        table = read_table(source, schema.mapped(name, chosen_for(name, self.p.columns)))
        self.inputs[name] = source_hash(source, table)
        self.tables[name] = table
        return table

    def stars(self) -> Stars:
        p = self.p
        if p.stars is not None:
            table = self.table("stars", star_reader.SCHEMA)
            stars = star_reader.to_stars(
                table, p.last_quarter, need_noise=p.completeness is None, per_star=p.is_per_star
            )
            if p.is_per_star:
                stars = consistency.with_dwarf_masses(stars, self.notes, self.warnings)
            return stars
        if p.data == "dr25":
            self.inputs |= downloads.hashes(dr25_stars.files(p.sample))
            self.notes.append(f"The stars are {dr25_stars.NAMES[p.sample]}.")
            if p.sample == "K_phot":
                self.notes.append(
                    "Bryson's tables end at a listed 5,300 K, so they lack some early K dwarfs."
                )
            return dr25_stars.stars(p.sample)
        if p.data == "bundled":
            self.inputs[bundled.POPULATION.name] = file_hash(bundled.POPULATION)
            self.notes.append("The stars are simulated, from a model of the paper's sample.")
            return bundled.stars(p.last_quarter)
        self.inputs |= downloads.hashes(paper_stars.FILES)
        stars = paper_stars.catalogue().stars(p.last_quarter)
        if p.noise is not None:
            stars = self._with_noise(stars)
        self.notes.append(
            f"Noise and time observed are estimated for {stars.estimated.sum():,} of "
            f"{len(stars):,} stars, from measured stars of the same brightness."
        )
        return stars

    def _with_noise(self, stars: Stars) -> Stars:
        table = self.table("noise", star_reader.SCHEMA)
        table.require("id")
        table.check_unique("id", star_key)
        cdpp, days = star_reader.read_noise(table, self.p.last_quarter)
        usable = np.flatnonzero(table.complete({"cdpp": cdpp, "time observed": days}))
        where = dict(zip(map(star_key, table.text("id")[usable]), usable, strict=True))
        row = np.array([where.get(each, -1) for each in stars.id])
        found = row >= 0
        if not found.any():
            raise InputError(f"{table.source} lists none of the paper's stars by KIC number.")
        self.notes.append(f"{table.source} gave the noise of {found.sum():,} stars.")
        return replace(
            stars,
            cdpp=np.where(found, cdpp[row], stars.cdpp),
            days_observed=np.where(found, days[row], stars.days_observed),
            estimated=stars.estimated & ~found,
        )

    def planets(self, stars: Stars) -> Planets:
        p = self.p
        if p.planets is not None:
            table = self.table("planets", planet_reader.SCHEMA)
            planets = planet_reader.to_planets(table, self.tables.get("stars", stars))
            archives = p.is_per_star and table.headings["radius"].lower() == "koi_prad"
            planets = consistency.with_host_radii(
                planets, stars, archives, self.notes, self.warnings
            )
            if p.is_per_star and not ("reliability" in table or "total_reliability" in table):
                planets = consistency.with_fitted_reliability(planets, self.notes)
            return planets
        if p.data == "dr25":
            return self._dr25_planets(stars)
        if p.data == "bundled":
            self.inputs[dr25.CANDIDATES.name] = file_hash(dr25.CANDIDATES)
            self.notes.append("The planets are DR25 candidates that stand in for the paper's.")
            return bundled.planets()
        self.inputs |= downloads.hashes(paper_planets.FILES)
        shortest, longest = snap([p.min_period, p.max_period], *_PAPER_PERIODS)
        if shortest < _PAPER_PERIODS[0] or longest > _PAPER_PERIODS[1]:
            self.warnings.append(
                "The paper lists planets from 0.5 to 150 days only; none is counted outside that."
            )
        return paper_planets.planets(p.correct_table)

    def _dr25_planets(self, stars: Stars) -> Planets:
        self.inputs |= downloads.hashes(dr25_planets.FILES)
        self.notes.append(
            "The planets are DR25's candidates of these stars. Each counts as its reliability × "
            "(1 − FPP), and its radius is Rp/R* times its host's."
        )
        if self.p.stars is None:
            return dr25_planets.planets(stars, dr25_stars.radius_errors(self.p.sample))
        self.notes.append(f"Your stars' radii are taken to be good to {_RADIUS_ERROR:.0%}.")
        planets = dr25_planets.planets(stars, _RADIUS_ERROR)
        if not len(planets):
            self.warnings.append("No DR25 candidate orbits your stars. Are their ids KIC numbers?")
        return planets

    def with_posteriors(self, planets: Planets, source: Path) -> Planets:
        samples = {}
        for row, (path, posterior) in match_posteriors(planets.name, source).items():
            if posterior.radius is None:
                raise InputError(f"{path} holds no radii. Fit it again with --stellar-radius.")
            samples[row] = posterior.radius
            self.inputs[f"posterior of {posterior.name}"] = file_hash(path)
            self.warnings += [f"{posterior.name}: {warning}" for warning in posterior.warnings]
        self.notes.append(f"{len(samples)} planets use fitted posteriors as their kernels.")
        return planets.with_kernels(Kernels.from_samples(list(samples.values())), list(samples))

    def detection(self) -> Detection | None:
        """Return the curve or grid; or None for `dr25_per_star`, which must wait for the cuts."""
        p = self.p
        if p.is_per_star:
            self.inputs |= downloads.hashes(dr25_stars.MODEL_FILES)
            return None
        if p.completeness is not None:
            table = self.table("completeness", efficiency.GRID)
            return efficiency.to_grid(table, p.min_period, p.max_period)
        if isinstance(p.detection, str):
            return detection_curve(p.detection)
        pairs = None
        if isinstance(p.detection, tuple):
            pairs = {"snr": [x for x, _ in p.detection], "efficiency": [y for _, y in p.detection]}
        return efficiency.to_curve(self.table("detection", efficiency.CURVE, pairs))


def dr25_grid(survey: Survey) -> RecoveryGrid:
    """Return the search's completeness for a survey's DR25 stars, by NASA's model of each."""
    limits = min(survey.min_period, _DR25_PERIODS[0]), max(survey.max_period, _DR25_PERIODS[1])
    return per_star_grid(survey.stars, dr25_stars.dr25_model(), *limits)


def _enlarged(survey: Survey, scale: float) -> Survey:
    stars, planets = survey.stars, survey.planets
    planets = replace(
        planets,
        radius=scale * planets.radius,
        radius_err_plus=scale * planets.radius_err_plus,
        radius_err_minus=scale * planets.radius_err_minus,
        insolation=scale**2 * planets.insolation,
        kernels=Kernels(scale * planets.kernels.quantiles),
    )
    return replace(survey, stars=replace(stars, radius=scale * stars.radius), planets=planets)


def rescaled(survey: Survey, detection: Detection, scale: float) -> tuple[Survey, Detection]:
    """Enlarge the stars. Transit depths are measured, so the planets grow in proportion."""
    if isinstance(detection, RecoveryGrid):  # so did the planets that were injected
        detection = detection.enlarged(scale)
    return _enlarged(survey, scale), detection


def load(parameters: Parameters) -> tuple[Survey, Detection]:
    """Read, check and cut the inputs that the parameters name.

    Returns
    -------
    survey : Survey
        Its `notes` and `warnings` say what was left out or assumed.
    detection : callable or RecoveryGrid

    Examples
    --------
    >>> survey, detection = koilib.load(koilib.Parameters())
    >>> survey.stars, survey.planets
    (<3,898 stars>, <137 planets>)
    """
    loader = _Loader(parameters)
    stars = loader.stars()
    planets, detection = loader.planets(stars), loader.detection()
    for name in TABLES:
        if name not in loader.tables and chosen_for(name, parameters.columns):
            loader.warnings.append(f"columns names headings for {name}, but no such table is read.")
    if parameters.posteriors is not None:
        planets = loader.with_posteriors(planets, parameters.posteriors)
    follows_stars = parameters.data == "dr25" and parameters.planets is None
    if (parameters.stars is None) != (parameters.planets is None) and not follows_stars:
        loader.warnings.append(
            f"Only one of stars and planets is yours; the other is the {parameters.data} data "
            "set's. The rates mean something only if both describe the same survey."
        )
    for table in loader.tables.values():
        loader.notes += table.notes
        loader.warnings += table.warnings
    survey = Survey(
        stars,
        planets,
        parameters.min_period,
        parameters.max_period,
        tuple(loader.notes),
        tuple(loader.warnings),
        loader.inputs,
    )
    if detection is None:
        survey = select(_enlarged(survey, parameters.stellar_radius_scale), parameters)
        beyond = consistency.beyond_the_model(survey.stars, survey.max_period)
        survey, detection = replace(survey, warnings=(*survey.warnings, *beyond)), dr25_grid(survey)
    else:
        survey, detection = rescaled(survey, detection, parameters.stellar_radius_scale)
        survey = select(survey, parameters)
    if parameters.fpp_source == "synthesis":
        from koilib.runs.signals import with_synthesis

        survey = with_synthesis(survey, parameters)
    survey = survey.with_planets(survey.planets.with_reliability())
    return survey, allow_for_vetting(survey, detection, parameters)
