"""The book's notebooks, as the table of contents lists them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from koilib.core.errors import InputError, suggestion
from koilib.datasets.shipped import SOURCES
from koilib.runs.parameters.model import Parameters

#: The chapters that hold what earlier releases had under other names.
_RENAMED = {"error_bars": "joint_estimator", "better_estimator": "joint_estimator"}


@dataclass(frozen=True)
class Chapter:
    """One notebook."""

    #: Its path in the table of contents, without the suffix.
    document: str

    @property
    def name(self) -> str:
        """The file's name without its suffix."""
        return self.document.rpartition("/")[2]

    @property
    def path(self) -> Path:
        """The notebook's source."""
        return SOURCES / f"{self.document}.ipynb"

    @property
    def section(self) -> str:
        """The section of the paper that it reproduces, such as ``3.5``; empty if none."""
        match = re.match(r"\d(_\d)?(?=_)", self.name)
        return match[0].replace("_", ".") if match else ""

    def parameters(self, p: Parameters) -> dict[str, Any]:
        """Return the values to execute it with."""
        return p.to_dict()


def _documents(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        yield from (entry[key] for key in ("root", "file") if key in entry)
        entry = list(entry.values())
    if isinstance(entry, list):
        for child in entry:
            yield from _documents(child)


def documents() -> list[str]:
    """Return every page of the book, in order."""
    return list(_documents(yaml.safe_load((SOURCES / "_toc.yml").read_text(encoding="utf-8"))))


def chapters() -> list[Chapter]:
    """Return the pages that are notebooks."""
    return [chapter for chapter in map(Chapter, documents()) if chapter.path.is_file()]


def find_chapter(query: str) -> Chapter:
    """Return the chapter with this file name or section number, or a unique part of its name."""
    wanted = Path(query).name.removesuffix(".ipynb").lstrip("§").lower().replace("-", "_")
    every = chapters()
    exact = [chapter for chapter in every if wanted and wanted in (chapter.name, chapter.section)]
    current = {new for old, new in _RENAMED.items() if wanted in old}
    found = exact or [chapter for chapter in every if wanted in chapter.name]
    found = found or [chapter for chapter in every if chapter.name in current]
    if len(found) == 1:
        return found[0]
    names = [chapter.name for chapter in found or every]
    hint = "" if found else f" {suggestion(wanted, names)}".partition(" Choose")[0]
    problem = "names several chapters" if found else "is not a chapter"
    raise InputError(f"{query} {problem}.{hint} Choose from {', '.join(names)}.")
