"""Strip the notebooks' outputs, and write each one's parameters cell from `koilib.Parameters`.

Arguments name the chapters to tidy; with none, all are.
"""

import json
import sys

import nbformat

from koilib.book.chapters import chapters, find_chapter
from koilib.runs.parameters import Parameters


def parameters_cell() -> str:
    lines = ["# Parameters. `koilib parameters` describes each."]
    for name, field in Parameters.model_fields.items():
        value = json.dumps(field.default) if isinstance(field.default, str) else field.default
        lines.append(f"{name} = {value}")
    return "\n".join(lines)


def tidy(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = parameters_cell()
    return notebook


if __name__ == "__main__":
    for chapter in list(map(find_chapter, sys.argv[1:])) or chapters():
        nbformat.write(tidy(nbformat.read(chapter.path, 4)), chapter.path)
