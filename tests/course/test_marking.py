"""From a handout to marks, through nbgrader itself."""

import os
import subprocess
import sys
import sysconfig

import nbformat
import pandas as pd
import pytest

from koilib.book.chapters import find_chapter
from koilib.build.handout import ASSIGNMENT, with_exercises, write_handout
from koilib.course.exercises import WORKED


def nbgrader(course, *arguments):
    command = [sys.executable, "-m", "nbgrader", *arguments]
    # nbgrader runs alembic by name, as if its environment were active.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"JUPYTER_CONFIG_DIR": str(course / "no settings"), "PATH": path}
    done = subprocess.run(
        command, cwd=course, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0 and "WARNING | Cell" not in done.stderr, done.stderr


def by_id(notebook):
    return {c.metadata.nbgrader.grade_id: c for c in notebook.cells if "nbgrader" in c.metadata}


def test_nbgrader_accepts_every_chapter_and_clears_every_solution(tmp_path):
    from nbgrader.preprocessors import CheckCellMetadata, ClearSolutions

    points = {}
    for path in (write_handout(with_exercises(), tmp_path, True) / ASSIGNMENT).glob("*.ipynb"):
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        CheckCellMetadata().preprocess(notebook, {})
        answers = [c for c in by_id(notebook).values() if c.metadata.nbgrader.solution]
        for cell in answers:
            assert cell.source.strip(), (path.name, cell.id)
            compile(cell.source if cell.cell_type == "code" else "", path.name, "exec")
        ClearSolutions().preprocess(notebook, {})
        left = [cell.source for cell in notebook.cells]
        for cell in nbformat.read(find_chapter(path.name).path, 4).cells:
            if "solution" in cell.metadata.get("tags", ()):
                body = cell.source.partition("\n")[2].strip()
                assert not any(body in source for source in left), path.name
        points[path.stem] = sum(
            c.metadata.nbgrader.get("points", 0) for c in by_id(notebook).values()
        )
    assert (points["lab"], points["mystery"]) == (45, 30) and all(points.values())
    assert not list(tmp_path.rglob("teaching.md")) and not list(tmp_path.rglob("reading/*.ipynb"))


@pytest.mark.slowest
def test_three_submissions_get_their_marks(tmp_path):
    from nbgrader.api import Gradebook

    course = write_handout(list(map(find_chapter, WORKED)), tmp_path, nbgrader=True)
    nbgrader(course, "generate_assignment", "koilib")
    assert (course / "release/koilib/reading/glossary.md").is_file()

    def submit(student, name, answered):
        """Copy some model answers into the released notebook."""
        models = by_id(nbformat.read(course / ASSIGNMENT / f"{name}.ipynb", 4))
        notebook = nbformat.read(course / f"release/koilib/{name}.ipynb", 4)
        cells = by_id(notebook)
        for key in filter(answered, cells):
            cells[key].source = models[key].source
        if student == "half":
            cells["code-5"].source = models["code-5"].source.replace("len(stars)", "len(hosts)")
            cells["check-6-1"].source = "pass"  # nbgrader puts a check back
        (folder := course / "submitted" / student / "koilib").mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, folder / f"{name}.ipynb")

    for name in WORKED:
        submit("solved", name, lambda key: True)
    submit("half", "lab", lambda key: key in ("code-1", "code-2", "code-4", "written-8"))
    submit("blank", "lab", lambda key: False)
    nbgrader(course, "autograde", "koilib", "--Execute.timeout=300")

    with Gradebook(f"sqlite:///{course}/gradebook.db") as book:
        marks = {
            submission.student_id: submission
            for submission in book.assignment_submissions("koilib")
        }
        assert {k: v.code_score for k, v in marks.items()} == {"solved": 30, "half": 12, "blank": 0}
        assert {k for k, v in marks.items() if v.needs_manual_grade} == {"solved", "half"}
        book.find_grade("written-8", "lab", "koilib", "half").manual_score = 9
        book.db.commit()
    nbgrader(course, "export")
    table = pd.read_csv(course / "grades.csv", index_col="student_id")
    assert table.score.to_dict() == {"solved": 30, "half": 21, "blank": 0}
    assert set(table.max_score) == {75}
