"""The first cell of every chapter: check the parameters, load the data and say what they are."""

import ast
import logging
import warnings
from collections.abc import Mapping
from typing import Any

from koilib.book import reads
from koilib.completeness.detection import DetectionCurve, detection_curve
from koilib.completeness.recovery import Detection, RecoveryGrid
from koilib.completeness.vetting import VettedCurve
from koilib.core.errors import InputError, KoilibWarning
from koilib.core.survey import Stars, Survey
from koilib.datasets import bundled, dr25
from koilib.runs import provenance
from koilib.runs.loading import load
from koilib.runs.parameters import CHAPTER_ONLY, Parameters, describe


def _parameters(namespace: Mapping[str, Any]) -> Parameters:
    """Validate the parameters cell's values, and any misspelt name that papermill added."""
    names = set(Parameters.model_fields) & set(namespace)
    cells = [source for source in namespace.get("In", []) if source.startswith("# Parameters")]
    for node in ast.walk(ast.parse(cells[-1] if cells else "")):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
    try:
        return Parameters(**{name: namespace[name] for name in sorted(names)})
    except InputError as error:
        if "survey" not in namespace:
            raise
        # The chapter has run before, and has reused names such as `detection` and `planets`.
        raise InputError(f"{error} Run the parameters cell again before this one.") from None


def data_label(p: Parameters) -> str:
    """Say in a few words whose stars and planets these are."""
    if p.is_papers_sample:
        return "the paper's stars and planets"
    stars = {"bundled": "simulated stars", "paper": "the paper's stars"}[p.data]
    planets = {"bundled": "stand-in DR25 planets", "paper": "the paper's planets"}[p.data]
    stars = stars if p.stars is None else "your stars"
    return f"{stars} and {planets if p.planets is None else 'your planets'}"


def banner_content(p: Parameters, survey: Survey, also: str = "") -> tuple[str, dict[str, Any]]:
    """Return the text of a `banner`, and its record."""
    from koilib.book import show

    def listed(values: Mapping[str, Any]) -> str:
        return show.plain(", ".join(f"{name} = {describe(v)}" for name, v in values.items()))

    record = provenance.record(p.to_dict(), survey.inputs)
    shown = {name: value for name, value in p.to_dict().items() if name not in CHAPTER_ONLY}
    lines = [
        f"**Data set: `{p.data}`.** {len(survey.stars):,} stars and {len(survey.planets):,} "
        f"candidates: {data_label(p)}. {also}"
    ]
    if changed := {name: value for name, value in p.departures().items() if name in shown}:
        lines.append(f"**Changed from the paper's settings:** {listed(changed)}.")
    lines += [f"**Warning.** {show.plain(warning)}" for warning in survey.warnings]
    details = [
        *map(show.plain, survey.notes),
        f"Parameters: {listed(shown)}.",
        f"Versions: {listed(record['provenance']['versions'])}.",
        f"Inputs (SHA-256 begins): {listed({k: v[:12] for k, v in survey.inputs.items()})}.",
    ]
    parts = [
        '<div class="data-banner">',
        *lines,
        "<details><summary>How this page was made</summary>",
        *details,
        "</details></div>",
    ]
    return "\n\n".join(parts), record


def banner(p: Parameters, survey: Survey, also: str = "") -> None:
    """Display which data and settings made the page, and record them in the notebook."""
    from koilib.book import show

    # A build writes the run's own banner again when it reuses a chapter, so that is no read.
    own = reads.is_run(p, survey)
    with reads.unrecorded(own):
        text, record = banner_content(p, survey, also)
    show.emit(text, record=record, **({"banner": also} if own else {}))


def start(
    namespace: Mapping[str, Any], also: str = "", announce: bool = True
) -> tuple[Parameters, Survey, Detection]:
    """Return a chapter's parameters, survey and detection, and display where they came from.

    Parameters
    ----------
    namespace : mapping
        The notebook's ``globals()``, after its parameters cell.
    also : str
        A sentence on any other data that the chapter uses.
    announce : bool
        Whether to display the `banner` now. A chapter that opens with its answer does so later.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # its note on building a font cache
    warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
    warnings.filterwarnings("ignore", "IProgress not found")
    warnings.simplefilter("ignore", KoilibWarning)  # the page shows them instead
    from koilib import plots

    plots.use_style()
    p = _parameters(namespace)
    p, survey, detection = reads.watched(p, *load(p))
    if announce:
        banner(p, survey, also)
    return p, survey, detection


def noise_model(survey: Survey, detection: Detection) -> tuple[Stars, DetectionCurve, str]:
    """Return stars and a curve with which to illustrate SNR, and a sentence if they are stand-ins.

    A survey whose completeness is a grid has no noise or curve of its own.
    """
    if not isinstance(detection, RecoveryGrid):
        return (
            survey.stars,
            detection.search if isinstance(detection, VettedCurve) else detection,
            "",
        )
    note = (
        "This run takes its completeness from a grid, so SNR is illustrated with the bundled, "
        "simulated stars and the paper's curve."
    )
    return bundled.stars(), detection_curve(), note


def precise_settings(p: Parameters, estimator: str = "wkde") -> Parameters:
    """Carry a run's choices of method over to DR25, with its vetting.

    Its radii are precise, so the wKDE needs a bandwidth.
    """
    shortest, longest = dr25.grids()["period"][0], dr25.grids()["period"][-1]
    kept = ("period_model", "period_bandwidth", "n_bootstrap", "seed")
    settings = {name: getattr(p, name) for name in kept}
    if estimator == "wkde":
        settings |= {
            "weighting": p.weighting,
            "radius_bandwidth": "auto",
            "bootstrap_width": "auto",
        }
    return Parameters(
        min_period=min(max(p.min_period, shortest), longest / 2),
        max_period=min(max(p.max_period, 10 * shortest), longest),
        estimator=estimator,
        vetting="dr25",
        **settings,
    )
