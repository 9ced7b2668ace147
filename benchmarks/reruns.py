"""Rebuilds of the bundled book after one change, as shares of a cold build, on a copy of it."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from report import duration, table, timed, verdict

from koilib.book.chapters import chapters
from koilib.book.declarations import declared

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("koilib", "data", "book", "notebooks", "index.ipynb", "_config.yml", "_toc.yml")
CHANGES = (
    *("koi", "n_coverage", "n_surveys", "n_bootstrap", "seed"),
    *("estimator", "weighting", "detection", "max_period"),
)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder), "KOILIB_CACHE": str(folder / "cache")}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return done


def build(folder, *options, repeats=1):
    """Return the seconds that a build takes, and how many chapters it executes."""
    command = ("-m", "koilib", "build", "--out", "out", *options)
    seconds, done = timed(lambda: python(folder, *command), repeats)
    if warnings := re.findall(r"warning: .*(?:WARNING|ERROR).*", done.stderr):
        print("These make Sphinx parse every page again:", *warnings, sep="\n", file=sys.stderr)
    return seconds, int(re.search(r"Executing (\d+) chapters", done.stderr)[1])


def edit_notebook(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cell = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"][-1]
    cell["source"] = "".join(cell["source"]) + "\n# Edited."
    path.write_text(json.dumps(notebook), encoding="utf-8")


def one_chapter(folder):
    """Time §3.5 under papermill, against a notebook that imports the libraries and draws a line."""
    line = "import koilib, numpy, pandas, scipy.stats, matplotlib.pyplot as plt\nplt.plot([0, 1])"
    trivial = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(line)])
    trivial.metadata.language_info = {"name": "python"}
    nbformat.write(trivial, folder / "trivial.ipynb")

    def rerun(path):
        return timed(lambda: python(folder, "-m", "papermill", path, "o.ipynb", "-k", "python3"), 5)

    ours, least = rerun("notebooks/3_5_radius_function.ipynb")[0], rerun("trivial.ipynb")[0]
    return (
        f"papermill reruns §3.5 in {duration(ours)}. That is {ours / least:.2f}× the time of a "
        "notebook that only imports the libraries and draws a line. The target of 2× is "
        f"{verdict(ours < 2 * least)}."
    )


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name in SOURCES:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
        (folder / "book" / "measured" / "reruns.md").touch()  # a page includes it
        chapter = one_chapter(folder)
        cold, total = build(folder)
        rows = [["A cold build", total, duration(cold), "100%", "–", ""]]

        def add(name, measured, limit=None):
            seconds, executed = measured
            target = [f"{limit:.0%}", verdict(seconds <= limit * cold)] if limit else ["–", ""]
            rows.append([name, executed, duration(seconds), f"{seconds / cold:.1%}", *target])

        add("Nothing", build(folder, repeats=3), 0.05)
        with (folder / "book" / "teaching.md").open("a", encoding="utf-8") as page:
            page.write("\nEdited.\n")
        add("One prose page", build(folder), 0.2)
        shutil.rmtree(folder / "out/.executed/sphinx")
        (folder / "out/html/index.html").unlink()
        add("The same, without Sphinx's earlier parse", build(folder))
        seconds = {
            path: json.loads((folder / f"out/.executed/{path.stem}.json").read_bytes())["seconds"]
            for path in folder.glob("notebooks/*.ipynb")
            if (folder / f"out/.executed/{path.stem}.json").is_file()
        }
        ranked = sorted(seconds, key=seconds.get)
        median, slowest = ranked[len(ranked) // 2], ranked[-1]
        edit_notebook(median)
        add(f"The notebook of median time, `{median.stem}`", build(folder), 0.2)
        add("The parameter `koi`", build(folder, "-p", "koi", "571.01"))
    times = table(["Change", "Chapters executed", "Time", "Share", "Target", ""], rows)
    uses = [declared(json.loads(chapter.path.read_bytes())) for chapter in chapters()]
    counts = [sum(name in entry for entry in uses) for name in CHANGES]
    header = ["Parameter changed", *(f"`{name}`" for name in CHANGES)]
    note = (
        f"A slow notebook adds its own time. The slowest, `{slowest.stem}`, took "
        f"{duration(seconds[slowest])} to execute, or {seconds[slowest] / cold:.0%} of a build."
    )
    changed = table(header, [[f"Chapters to execute, of {total}", *counts]])
    return f"{chapter}\n\n{times}\n{note}\n\n{changed}"
