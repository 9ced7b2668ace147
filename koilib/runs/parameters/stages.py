"""Which parameters each stage of a run takes, besides the results of the stages before it.

Sweeps share a loaded survey by this table, and chapters declare their parameters by it.
"""

from collections.abc import Iterable
from pathlib import Path

from koilib.runs.parameters.model import CHAPTER_ONLY, FILES, Parameters
from koilib.runs.storing.posteriors import posterior_files

_DETECTION = ("detection", "completeness", "vetting")
_WEIGHTS = ("period_model", "period_bandwidth", "weighting", "iterate_fpp")
_RATES = ("estimator", "max_radius", "radius_bandwidth", "bootstrap_width", "n_bootstrap", "seed")
#: A parameter that no later stage claims is the survey's, so a new one is never overlooked.
_SURVEY = tuple(
    name
    for name in Parameters.model_fields
    if name not in (*_DETECTION, *_WEIGHTS, *_RATES, *CHAPTER_ONLY)
)
#: In order. `load` is the first two, and `analyse` the last two.
STAGES = {"survey": _SURVEY, "search": _DETECTION, "weights": _WEIGHTS, "rates": _RATES}
#: The parameters that `analyse` takes, and those of some chapters.
METHOD_ONLY = (*_WEIGHTS, *_RATES, *CHAPTER_ONLY)


def up_to(stage: str) -> list[str]:
    """Return the parameters of one of the `STAGES` and of all before it."""
    stages = list(STAGES)[: list(STAGES).index(stage) + 1]
    return [name for stage in stages for name in STAGES[stage]]


def loading_parameters(p: Parameters) -> list[str]:
    """Return the parameters that `load` depends on. Synthesised FPPs are drawn at random."""
    return up_to("search") + (["seed"] if p.fpp_source == "synthesis" else [])


def expand(uses: Iterable[str]) -> list[str]:
    """Return the parameters that a list names, each once.

    An entry is a parameter; a stage, which stands for all `up_to` it; or a parameter after a
    minus sign, which takes it out.
    """
    names, dropped = [], set()
    for entry in uses:
        if entry.startswith("-"):
            dropped.add(entry[1:])
        else:
            names += up_to(entry) if entry in STAGES else [entry]
    if unknown := {*names, *dropped} - set(Parameters.model_fields):
        raise ValueError(f"{min(unknown)} is neither a parameter nor one of {', '.join(STAGES)}.")
    return [name for name in dict.fromkeys(names) if name not in dropped]


def input_files(p: Parameters, names: Iterable[str] = FILES) -> list[Path]:
    """Return the user's files that a run reads, or those that some of its parameters name."""
    sources = [getattr(p, name) for name in names if name in FILES]
    paths = [source for source in sources if isinstance(source, Path)]
    return [file for path in paths for file in (posterior_files(path) if path.is_dir() else [path])]
