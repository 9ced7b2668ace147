"""Turning executed notebooks into HTML with Jupyter Book."""

import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import yaml

from koilib.book.chapters import Chapter, documents
from koilib.core.errors import KoilibError
from koilib.datasets.shipped import SOURCES

_JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"
#: The pages that a lone chapter's terms and citations link to.
_COMPANIONS = ("book/glossary", "book/references")


def _messages(stderr: str, stage: Path) -> list[str]:
    """Split Sphinx's standard error into distinct messages that name the book's own files."""
    log = re.sub(r"\x1b\[[\d;]*m", "", stderr)
    for folder in (stage.resolve(), stage.absolute()):
        log = log.replace(f"{folder}/", "")
    # myst-nb numbers a notebook's lines as 10000 × cell + line.
    log = re.sub(r"\.ipynb:(\d+)\d{4}:", r".ipynb, cell \1:", log)
    parts = re.split(r"\n(?=.*(?:WARNING|ERROR|CRITICAL|Warning):)", log)
    return list(dict.fromkeys(filter(None, map(str.strip, parts))))


def render(
    notebooks: Mapping[Chapter, bytes],
    stage: Path,
    only: Chapter | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> Path:
    """Build the book, or one chapter's page, in an empty folder; return the folder of HTML.

    Each warning from Sphinx, or from a library that it runs, goes to `warn`.
    """
    shutil.copytree(SOURCES / "book", stage / "book")
    config = yaml.safe_load((SOURCES / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    pages = documents()
    if only:
        pages = ["index", *_COMPANIONS]
        config["sphinx"]["config"] |= {
            "include_patterns": [f"{page}.*" for page in pages],
            "koilib_lone_chapter": True,
            "suppress_warnings": ["myst.xref_missing"],
        }
        toc = {"format": "jb-book", "root": "index", "chapters": [{"file": p} for p in _COMPANIONS]}
        (stage / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    else:
        shutil.copyfile(SOURCES / "_toc.yml", stage / "_toc.yml")
    (stage / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    for chapter, content in notebooks.items():
        path = stage / f"{'index' if only else chapter.document}.ipynb"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)

    command = [sys.executable, "-c", _JUPYTER_BOOK, "build", str(stage), "-q"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    html = stage / "_build" / "html"
    missing = [page for page in pages if not (html / f"{page}.html").is_file()]
    messages = _messages(done.stderr, stage)
    if done.returncode or missing:
        log = "\n".join(messages)[-3000:]
        absent = f"\nMissing pages: {', '.join(missing)}" if missing else ""
        raise KoilibError(f"Jupyter Book could not build the pages:\n{log}{absent}")
    for message in messages:
        warn(message)
    return html
