"""Strip the notebooks' outputs, write their parameters and links, and collapse what is hidden.

Arguments name the chapters to tidy; with none, all are. `--uses "max_period rates -estimator"`
also declares their parameters: see `koilib.runs.parameters.stages.expand`.
`--shows "data max_period"` picks the few of those that the parameters cell assigns.
"""

import argparse
import json
import re
import textwrap
from collections.abc import Sequence
from typing import get_args

import nbformat

from koilib.book.chapters import chapters, find_chapter
from koilib.book.declarations import ALSO, HEADING
from koilib.book.references import as_links, as_roles
from koilib.course.exercises import for_source
from koilib.runs.parameters.model import Parameters
from koilib.runs.parameters.stages import expand

_HIDDEN = {"hide-input", "remove-input", "hide-cell"}


def _assignment(name: str) -> str:
    """Return a parameter's line. papermill reads no union, so the type is the usual one."""
    field = Parameters.model_fields[name]
    kind, title = type(field.default), field.title
    if field.default is None:
        kind = next((kind for kind in (float, int) if kind in get_args(field.annotation)), str)
        title = f"optional: {title}"
    value = json.dumps(field.default) if isinstance(field.default, str) else field.default
    return f"{name}: {kind.__name__} = {value}  # {title}"


def parameters_cell(uses: Sequence[str], shows: Sequence[str]) -> str:
    if stray := set(shows) - set(expand(uses)):
        raise ValueError(f"{min(stray)} is shown, but is not among the parameters used.")
    lines = [f"{HEADING} After a change, run all cells again.", *map(_assignment, shows)]
    if rest := [name for name in expand(uses) if name not in shows]:
        lines += textwrap.wrap(f"{ALSO} {', '.join(rest)}.", 100, subsequent_indent="# ")
    return "\n".join(lines)


def _titled(source: str, tags: Sequence[str]) -> str:
    """Open a collapsed cell with a comment, since Jupyter shows its first line alone."""
    if "solution" in tags:
        return source if source.startswith("# Solution") else f"# Solution\n{source}"
    if source.startswith("#"):
        return source
    shown = dict.fromkeys(re.findall(r"\bshow\.(figure|table|explorer|text)\(", source))
    if "start(globals()" in source:
        return f"# Import the library and load the data\n{source}"
    title = f"Show the {' and '.join(shown)}" if shown else "Prepare what follows"
    return f"# {title}\n{source}"


def tidy(
    notebook: nbformat.NotebookNode,
    document: str,
    uses: Sequence[str] | None = None,
    shows: Sequence[str] | None = None,
) -> nbformat.NotebookNode:
    before = notebook.metadata.get("koilib", {})
    if uses is None:
        uses = before.get("uses", list(Parameters.model_fields))
    if shows is None:
        shows = before.get("shows", [])
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "koilib": {"shows": list(shows), "uses": list(uses)},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    notebook.cells = list(for_source(notebook.cells))
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", ())
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
            cell.metadata.pop("jupyter", None)
            if _HIDDEN.intersection(tags):
                cell.metadata["jupyter"] = {"source_hidden": True}
                cell.source = _titled(cell.source, tags)
            if "solution" in tags:
                cell.metadata.setdefault("jupyter", {})["outputs_hidden"] = True
        else:
            cell.source = as_links(as_roles(cell.source), document)
        if "parameters" in tags:
            cell.source = parameters_cell(uses, shows)
    return notebook


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("chapters", nargs="*", type=find_chapter)
    parser.add_argument("--uses", type=str.split)
    parser.add_argument("--shows", type=str.split)
    arguments = parser.parse_args()
    if (arguments.uses, arguments.shows) != (None, None) and not arguments.chapters:
        parser.error("--uses and --shows need the chapters' names")
    for chapter in arguments.chapters or chapters():
        notebook = nbformat.read(chapter.path, 4)
        tidy(notebook, chapter.document, arguments.uses, arguments.shows)
        nbformat.write(notebook, chapter.path)
