"""Rendering no more than has changed.

If no source has changed, the published pages stand. Otherwise Sphinx runs in the folder that it
used last time, where it parses only the sources that have been rewritten. It writes every page
and the search index afresh, so none keeps a stale link or number.
"""

import contextlib
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from koilib.build import site
from koilib.core.errors import KoilibError
from koilib.readers.hashes import digest
from koilib.runs.storing.outputs import CACHE, OutputFolder, to_json

_RECORD = f"{CACHE}/pages.json"


class Pages(NamedTuple):
    """A rendered book."""

    #: What to publish; empty if the folder holds it all already.
    files: dict[str, bytes | Path]
    warnings: list[str]


@contextlib.contextmanager
def stage_in(folder: OutputFolder) -> Iterator[Path]:
    """Yield the folder in which Sphinx works; a temporary one if another build is using it."""
    stage = folder.path / CACHE / "sphinx"
    with contextlib.ExitStack() as stack:
        try:
            stage.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(stage.with_suffix(".lock"), timeout=0))
        except (OSError, NotImplementedError):  # a Timeout is an OSError
            stage = Path(stack.enter_context(folder.scratch()), "sphinx")
        yield stage


def _build(
    sources: Mapping[str, bytes], stage: Path, sphinx: site.Sphinx, library: str
) -> tuple[Path, list[str]]:
    """Run Sphinx: on its last parse if that is sound, and otherwise from nothing."""
    # A change in any of these can alter how an unchanged page is parsed.
    shared = [content for name, content in sources.items() if name.endswith((".yml", ".bib"))]
    key = digest(library, sorted(sources), stage.resolve(), *shared).encode()
    # Sphinx warns only of what it parses, so a parse is marked as sound only if it gave no warning.
    mark, built = stage / ".parsed", None
    with contextlib.suppress(OSError, KoilibError):
        sound = mark.read_bytes() == key
        mark.unlink()
        if sound:
            changed = {n: new for n, new in sources.items() if (stage / n).read_bytes() != new}
            site.write(changed, stage)
            for written in ("html", ".doctrees/images"):
                shutil.rmtree(stage / "_build" / written, ignore_errors=True)
            built = sphinx.build(stage)
    if not built or built[1]:  # the earlier parse may have caused the complaint
        shutil.rmtree(stage, ignore_errors=True)
        site.write(sources, stage)
        built = sphinx.build(stage)
    if not built[1]:
        mark.write_bytes(key)
    return built


def render_changes(
    sources: Mapping[str, bytes],
    folder: OutputFolder,
    stage: Path,
    sphinx: site.Sphinx,
    library: str,
) -> Pages:
    """Return the pages and warnings that Sphinx makes of some `site.sources`."""
    key = digest(library, sorted(sources), *(sources[name] for name in sorted(sources)))
    last = json.loads(folder.read(_RECORD) or "{}")
    if last.get("key") == key and all(
        digest(folder.read(name)) == then for name, then in last["pages"].items()
    ):
        return Pages({}, last["warnings"])

    html, warnings = _build(sources, stage, sphinx, library)
    # Pages go last, so that none refers to a file that is not there yet.
    made = sorted(filter(Path.is_file, html.rglob("*")), key=lambda path: path.suffix == ".html")
    pages = {f"html/{path.relative_to(html).as_posix()}": path for path in made}
    hashes = {name: digest(path.read_bytes()) for name, path in pages.items()}
    record = {"key": key, "pages": hashes, "warnings": warnings}
    return Pages({**pages, _RECORD: to_json(record)}, warnings)
