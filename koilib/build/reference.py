"""The reference tables that are generated from the code."""

from collections.abc import Iterable
from importlib import import_module
from itertools import starmap

from pydantic.fields import FieldInfo

import koilib
from koilib.datasets.downloads import registry
from koilib.runs.parameters.groups import GROUPS
from koilib.runs.parameters.model import Parameters, describe

#: The names that most users need. Each one's docstring has an example, which the tests run.
FIRST = (
    *("estimate", "Result", "RadiusFunction", "Parameters", "sweep"),
    *("load", "analyse", "Survey", "Completeness", "fit_transit"),
)
_FOLDERS = (
    "core",
    "completeness",
    "occurrence",
    "transits",
    "fpp",
    "mocks",
    "readers",
    "datasets",
    "runs",
)


def _parameter(name: str, field: FieldInfo) -> str:
    limits = [getattr(m, end) for m in field.metadata for end in ("ge", "le") if hasattr(m, end)]
    allowed = f" From {limits[0]:,g} to {limits[1]:,g}." if len(limits) == 2 else ""
    return f"`{name}` = {describe(field.default)}\n: {field.description}{allowed}\n"


def parameter_list() -> str:
    """Return every parameter's default, range and meaning, under a heading for each subject."""
    lines = []
    for group in GROUPS:
        lines += [f"### {group.__doc__}\n", *starmap(_parameter, group.model_fields.items())]
    return "\n".join(lines)


def download_table() -> str:
    """Return the files of the `paper` data set as a Markdown table."""
    lines = ["| File | Used for | Credit |", "|---|---|---|"]
    for name, entry in registry().items():
        lines.append(f"| [{name}]({entry['url']}) | {entry['use']} | {entry['credit']} |")
    return "\n".join(lines)


def _directives(names: Iterable[str]) -> str:
    lines = ["```{eval-rst}", ".. currentmodule:: koilib", ""]
    for name in names:
        value = getattr(koilib, name)
        if value is Parameters:  # its fields have their own page, and pydantic's methods none
            lines += [f".. autoclass:: {name}", "   :members: replace, to_dict, changed, rng", ""]
        elif isinstance(value, type):
            lines += [f".. autoclass:: {name}", "   :members:"]
            lines += ["   :inherited-members: BaseException, object", ""]
        else:
            lines += [f".. autofunction:: {name}", ""]
    return "\n".join([*lines, "```"])


def api_entries() -> str:
    """Return autodoc directives for the `FIRST` names, and then for the rest by folder."""
    folders: dict[str, list[str]] = {folder: [] for folder in _FOLDERS}
    for name in koilib.__all__:
        if name not in FIRST and callable(value := getattr(koilib, name)):
            folders[value.__module__.split(".")[1]].append(name)
    parts = ["## Start here", _directives(FIRST)]
    for folder, names in folders.items():
        parts += [
            f"## {folder}",
            str(import_module(f"koilib.{folder}").__doc__),
            _directives(names),
        ]
    return "\n\n".join(parts)
