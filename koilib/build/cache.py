"""Executed chapters, kept with the built book and reused while their keys hold.

A key is a hash of the notebook, the library, the declared parameters' values and the input files.
"""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

from koilib.book.chapters import Chapter
from koilib.book.declarations import declared, used_values
from koilib.book.references import numbers
from koilib.datasets.shipped import DATA, PACKAGE, SOURCES
from koilib.readers.hashes import digest, file_hash
from koilib.runs.parameters.model import Parameters
from koilib.runs.parameters.stages import input_files
from koilib.runs.storing.outputs import CACHE, OutputFolder

Notebook = dict[str, Any]


def environment_hash() -> str:
    """Return a hash of the library: koilib's code and data, and the installed packages."""
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.glob("*.pyi"), *DATA.rglob("*")]
    # A wheel's folder is named for its version. Parsing the metadata would take half a second.
    packages = {folder.name for path in sys.path for folder in Path(path).glob("*.dist-info")}
    files += {file for path in sys.path for file in Path(path).glob("*.egg-info/PKG-INFO")}
    contents = (path.read_bytes() for path in sorted(files) if path.is_file())
    return digest(sys.version, sorted(packages), *contents)


def library_hash() -> str:
    """Return `environment_hash`, with what `show` takes from the book: files and labels."""
    numbers.cache_clear()
    files = [SOURCES / "book" / name for name in ("references.bib", "_static/explorer.js")]
    contents = (path.read_bytes() for path in sorted(files) if path.is_file())
    return digest(environment_hash(), numbers(), *contents)


class Job(NamedTuple):
    """All that one execution of a chapter depends on."""

    chapter: Chapter
    #: The notebook, read once, so that what is executed is what was hashed.
    source: bytes
    values: dict[str, Any]
    key: str

    @classmethod
    def now(cls, chapter: Chapter, p: Parameters, library: str) -> "Job":
        """Return the job as the files now stand. `library` is a `library_hash`."""
        source = chapter.path.read_bytes()
        values = used_values(p, declared(json.loads(source)))
        inputs = [(path, file_hash(path)) for path in input_files(p, values)]
        return cls(chapter, source, values, digest(source, library, values, inputs))


class Executed(NamedTuple):
    """An entry of the cache."""

    key: str
    notebook: Notebook
    #: What its cells wrote to standard error.
    warnings: list[str]
    seconds: float


def entry_name(chapter: Chapter) -> str:
    """Return where in an output folder a chapter's entry is."""
    return f"{CACHE}/{chapter.name}.json"


def recall(folder: OutputFolder, chapter: Chapter) -> Executed | None:
    """Return a chapter's last entry, whatever its key; None if it is missing or damaged."""
    try:
        return Executed(**json.loads(folder.read(entry_name(chapter)) or b""))
    except (ValueError, TypeError):
        return None


def remember(folder: OutputFolder, chapter: Chapter, entry: Executed) -> None:
    """Keep a chapter's entry."""
    folder.publish({entry_name(chapter): json.dumps(entry._asdict()).encode()})
