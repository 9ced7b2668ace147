"""``koilib handout``: notebooks for students, their answers, and the pages that they link to."""

import json
import posixpath
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import nbformat

from koilib.book.chapters import Chapter, chapters
from koilib.book.references import as_links
from koilib.build.plain_pages import anchor, plain_page
from koilib.course.exercises import Exercise, for_handout, for_nbgrader, grouped
from koilib.datasets.shipped import SOURCES
from koilib.runs.storing.outputs import OutputFolder

#: The folder of the pages that were not handed out, but that links lead to.
READING = "reading"
#: Where nbgrader looks for the assignment.
ASSIGNMENT = "source/koilib"
#: The marking guide, which gives answers away.
_GUIDE = "book/teaching.md"
_LINK = re.compile(r"""(\]\(|\bsrc=["'])([\w./-]+\.\w+)(#[^\s)"']*)?""")
_WHOLE_LINK = re.compile(r"\[([^\[\]]+)\]\(([\w./-]+\.\w+)(?:#[^\s)]*)?\)")
#: A role in the text that a code cell displays, where an f-string doubles the braces.
_ROLE_IN_CODE = re.compile(r"\{\{?(eq|numref|term)\}\}?(`[^`{}\n]+`)")


def _has_exercise(chapter: Chapter) -> bool:
    cells = nbformat.read(chapter.path, 4).cells
    return any(isinstance(item, Exercise) for item in grouped(cells))


def with_exercises() -> list[Chapter]:
    """Return the chapters that have exercises."""
    return list(filter(_has_exercise, chapters()))


def _cell_anchor(page: str, label: str) -> str:
    """Return the anchor of the cell that defines a label, which exists before the cell is run."""
    cells = json.loads((SOURCES / page).read_text(encoding="utf-8"))["cells"]
    for cell in for_handout(cells, Path(page).stem, answers=False):
        if f'"{label}"' in "".join(cell["source"]):
            return f"cell-id={cell['id']}"
    return label


class _Handout:
    """The files of one handout. Pages are named by their paths in the book's sources."""

    def __init__(self, wanted: Sequence[Chapter], nbgrader: bool) -> None:
        self.nbgrader = nbgrader
        self.wanted = [f"{chapter.document}.ipynb" for chapter in wanted]
        self.files: dict[str, bytes] = {}
        for page in self.wanted:
            self._add(page, answers=False)
            if not nbgrader:
                self._add(page, answers=True)

    def _left_out(self, page: str) -> bool:
        """Say if a page stays behind. nbgrader passes on no notebook that it does not mark."""
        unmarked = self.nbgrader and page.endswith(".ipynb") and page not in self.wanted
        return unmarked or page == _GUIDE

    def _add(self, page: str, answers: bool) -> str:
        """Make a page and all that it links to, once, and return its name in the handout."""
        answers &= page in self.wanted
        folder = "" if page in self.wanted else READING
        if answers:
            folder = "solutions"
        name = posixpath.join(folder, posixpath.basename(page))
        if name not in self.files:
            self.files[name] = b""  # pages link to each other
            if page.endswith(".ipynb"):
                self.files[name] = self._notebook(page, name, answers)
            elif page.endswith(".md"):
                self.files[name] = self._relink(plain_page(page), page, name, answers).encode()
            else:
                self.files[name] = (SOURCES / page).read_bytes()
        return name

    def _relink(self, text: str, page: str, name: str, answers: bool) -> str:
        def source(link: re.Match[str]) -> str:
            return posixpath.normpath(posixpath.join(posixpath.dirname(page), link[2]))

        def moved(link: re.Match[str]) -> str:
            target = source(link)
            if not (SOURCES / target).is_file():
                return link[0]
            path = posixpath.relpath(self._add(target, answers), posixpath.dirname(name) or ".")
            fragment = link[3] or ""
            if fragment and target.endswith((".md", ".ipynb")):
                find = anchor if target.endswith(".md") else _cell_anchor
                fragment = f"#{find(target, unquote(fragment[1:]))}"
            return f"{link[1]}{path}{fragment}"

        text = _WHOLE_LINK.sub(lambda link: link[1 if self._left_out(source(link)) else 0], text)
        return _LINK.sub(moved, text)

    def _notebook(self, page: str, name: str, answers: bool) -> bytes:
        notebook = nbformat.read(SOURCES / page, 4)
        arrange = for_nbgrader if self.nbgrader else partial(for_handout, answers=answers)
        notebook["cells"] = list(arrange(notebook.cells, Path(page).stem))
        for cell in notebook["cells"]:
            source = cell["source"]
            if cell["cell_type"] == "code":
                source = _ROLE_IN_CODE.sub(
                    lambda role: as_links(f"{{{role[1]}}}{role[2]}", page.removesuffix(".ipynb")),
                    source,
                )
            if "parameters" in cell["metadata"].get("tags", ()):
                cell["metadata"]["jupyter"] = {"source_hidden": True}
            cell["source"] = self._relink(source, page, name, answers).splitlines(keepends=True)
        return (json.dumps(notebook, indent=1, ensure_ascii=False, sort_keys=True) + "\n").encode()


def write_handout(wanted: Sequence[Chapter], out: str | Path, nbgrader: bool = False) -> Path:
    """Write the chapters without their answers, and the answers in ``solutions``.

    With `nbgrader`, write them instead as the source of an assignment, in `ASSIGNMENT`.
    Nothing is written if one of those has been edited. An edited page in `READING` is left alone,
    since Jupyter saves a notebook that was merely run.
    """
    folder, files = OutputFolder(out), _Handout(wanted, nbgrader).files
    if nbgrader:
        files = {f"{ASSIGNMENT}/{name}": content for name, content in files.items()}
    for name in list(files):
        present = Path(name).parent.name == READING and (folder.path / name).exists()
        if present and folder.read(name) is None:
            del files[name]
    folder.publish(files)
    if folder.read(guide := f"{READING}/{Path(_GUIDE).name}"):  # an earlier release put it there
        (folder.path / guide).unlink()
    return folder.path
