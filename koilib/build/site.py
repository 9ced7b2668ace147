"""Turning executed notebooks into HTML with Jupyter Book."""

import os
import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import yaml

from koilib.book.chapters import Chapter, documents
from koilib.build import printing
from koilib.core.errors import InputError, KoilibError
from koilib.datasets.shipped import SOURCES

_JUPYTER_BOOK = """
import gc, sys
gc.set_threshold(200_000)  # the parsed pages are millions of objects, and few are garbage
sys.modules["rfc3987_syntax"] = None  # jsonschema's optional check of IRIs is slow to import
from jupyter_book.cli.main import main
try:
    main(["build", sys.argv[1], "-q"])
finally:
    gc.freeze()
"""
#: The pages that a lone chapter's terms and citations link to.
_COMPANIONS = ("book/glossary", "book/references")
#: The theme's options for a book that has a repository. The Pages workflow writes that branch.
_BUTTONS = {
    "use_repository_button": True,
    "repository_branch": "launch",
    "launch_buttons": {
        "binderhub_url": "https://mybinder.org",
        "colab_url": "https://colab.research.google.com",
        "notebook_interface": "jupyterlab",
    },
}


def _messages(stderr: str, stage: Path) -> list[str]:
    """Split Sphinx's standard error into distinct messages that name the book's own files."""
    log = re.sub(r"\x1b\[[\d;]*m", "", stderr)
    for folder in (stage.resolve(), stage.absolute()):
        log = log.replace(f"{folder}/", "")
    # myst-nb numbers a notebook's lines as 10000 × cell + line.
    log = re.sub(r"\.ipynb:(\d+)\d{4}:", r".ipynb, cell \1:", log)
    parts = re.split(r"\n(?=.*(?:WARNING|ERROR|CRITICAL|Warning):)", log)
    return list(dict.fromkeys(filter(None, map(str.strip, parts))))


def repository() -> str:
    """Return the address in ``KOILIB_REPOSITORY``, or nothing if that is not set."""
    address = os.environ.get("KOILIB_REPOSITORY", "").rstrip("/").removesuffix(".git")
    if address and not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", address):
        raise InputError(
            f"KOILIB_REPOSITORY is {address}; it must be like https://github.com/OWNER/NAME."
        )
    return address


def sources(
    notebooks: Mapping[Chapter, bytes], only: Chapter | None = None, pdf: bool = False
) -> dict[str, bytes]:
    """Return every file that Sphinx is given, by its name in the stage.

    With `pdf`, the pages link to the printed book.
    """
    found = sorted(filter(Path.is_file, (SOURCES / "book").rglob("*")))
    files = {path.relative_to(SOURCES).as_posix(): path.read_bytes() for path in found}
    config = yaml.safe_load((SOURCES / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    config["sphinx"]["config"]["koilib_pdf"] = pdf
    if not only and (address := repository()):
        config["sphinx"]["config"]["html_theme_options"] |= {"repository_url": address, **_BUTTONS}
    if only:
        config["sphinx"]["config"] |= {
            "include_patterns": [f"{page}.*" for page in ("index", *_COMPANIONS)],
            "koilib_lone_chapter": only.name,
            "suppress_warnings": ["myst.xref_missing"],
        }
        toc = {"format": "jb-book", "root": "index", "chapters": [{"file": p} for p in _COMPANIONS]}
        files["_toc.yml"] = yaml.safe_dump(toc).encode()
    else:
        files["_toc.yml"] = (SOURCES / "_toc.yml").read_bytes()
    files["_config.yml"] = yaml.safe_dump(config).encode()
    for chapter, content in notebooks.items():
        files[f"{'index' if only else chapter.document}.ipynb"] = content
    return files


def write(files: Mapping[str, bytes], stage: Path) -> None:
    """Put files in a folder."""
    for name, content in files.items():
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).write_bytes(content)


class Sphinx:
    """Runs Jupyter Book, for the book or for `only` one chapter, in a process of its own.

    With `pdf`, the pages include ``book.pdf``. A bad ``KOILIB_REPOSITORY`` is raised at once.
    """

    def __init__(self, only: Chapter | None = None, pdf: bool = False) -> None:
        repository()
        self.only, self.pdf = only, pdf

    def build(self, stage: Path) -> tuple[Path, list[str]]:
        """Build the `sources` in a folder; return the folder of HTML, and the warnings."""
        command = [sys.executable, "-c", _JUPYTER_BOOK, str(stage.absolute())]
        process = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        messages = _messages(process.stderr, stage)
        html = stage / "_build" / "html"
        pages = ["index", *_COMPANIONS] if self.only else documents()
        missing = [page for page in pages if not (html / f"{page}.html").is_file()]
        if process.returncode or missing:
            log = "\n".join(messages)[-3000:]
            absent = f"\nMissing pages: {', '.join(missing)}" if missing else ""
            raise KoilibError(f"Jupyter Book could not build the pages:\n{log}{absent}")
        if self.pdf:
            print("Printing the book.", file=sys.stderr)
            (html / "book.pdf").write_bytes(printing.print_book(html))
        return html, messages


def render(
    notebooks: Mapping[Chapter, bytes],
    stage: Path,
    only: Chapter | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> Path:
    """Build the book, or one chapter's page, in an empty folder; return the folder of HTML.

    Each warning from Sphinx, or from a library that it runs, goes to `warn`.
    """
    write(sources(notebooks, only), stage)
    html, messages = Sphinx(only).build(stage)
    for message in messages:
        warn(message)
    return html
