"""What a published book needs: its buttons, the branch that they open, and a browser to print."""

import json
import os
import re
import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nbformat
import pytest
import yaml
from support import ROOT

from koilib import InputError, KoilibError
from koilib.book.chapters import chapters, find_chapter
from koilib.build import printing, site

ADDRESS = "https://github.com/someone/planets"


@pytest.fixture(scope="module")
def launch():
    return runpy.run_path(ROOT / "scripts/launch_branch.py")["launch_files"](f"git+{ADDRESS}@abc")


@pytest.mark.slow
def test_the_buttons_lead_to_files_on_the_launch_branch(tmp_path, monkeypatch, launch):
    monkeypatch.setenv("KOILIB_REPOSITORY", f"{ADDRESS}.git")
    monkeypatch.setattr(site, "documents", lambda: ["notebooks/lab"])
    lab = find_chapter("lab")
    files = site.sources({lab: lab.path.read_bytes()}, pdf=True)
    files = {name: content for name, content in files.items() if not name.endswith(".md")}
    site.write(files | {"_toc.yml": b"format: jb-book\nroot: notebooks/lab"}, tmp_path)
    page = (site.Sphinx().build(tmp_path)[0] / "notebooks/lab.html").read_text(encoding="utf-8")
    path = "notebooks/lab.ipynb"
    assert path in launch
    assert set(re.findall('href="([^"]*)"', page)) >= {
        ADDRESS,
        f"https://mybinder.org/v2/gh/someone/planets/launch?urlpath=lab/tree/{path}",
        f"https://colab.research.google.com/github/someone/planets/blob/launch/{path}",
        "../book.pdf",
    }


def test_a_bad_address_stops_a_build_at_once(monkeypatch):
    monkeypatch.setenv("KOILIB_REPOSITORY", "someone/planets")
    with pytest.raises(InputError, match="KOILIB_REPOSITORY is someone/planets; it must be like"):
        site.Sphinx()


def test_a_launched_chapter_installs_koilib_only_if_it_is_missing(launch, monkeypatch):
    from IPython.core.inputtransformer2 import TransformerManager

    requirement = f"koilib @ git+{ADDRESS}@abc"
    assert launch["requirements.txt"].decode().strip() == requirement
    for chapter in chapters():
        notebook = nbformat.reads(launch[f"{chapter.document}.ipynb"].decode(), 4)
        nbformat.validate(notebook)
        first = next(cell for cell in notebook.cells if cell.cell_type == "code")
        assert first.id == "install"
    assert '"solution"' not in json.dumps(json.loads(launch["notebooks/lab.ipynb"]))

    class Shell:
        def run_line_magic(self, *call):
            calls.append(call)

    code, calls = TransformerManager().transform_cell(first.source), []
    exec(code, {"get_ipython": Shell})
    assert not calls
    monkeypatch.setitem(sys.modules, "koilib", None)
    exec(code, {"get_ipython": Shell})
    assert calls == [("pip", f"install --quiet '{requirement}'")]


def test_the_workflow_pushes_just_those_files(tmp_path, launch):
    workflow = yaml.safe_load((ROOT / ".github/workflows/pages.yml").read_bytes())
    script = next(s["run"] for s in workflow["jobs"]["publish"]["steps"] if "name" in s)
    site.write(launch, tmp_path / "clone/_build/launch")
    commands = [
        "git init -q --bare origin && cd clone && git init -q && git remote add origin ../origin",
        "echo _build > .gitignore && git add .gitignore",
        *script.splitlines()[1:],  # the first writes the files
        "git -C ../origin ls-tree -r --name-only launch",
    ]
    environment = os.environ | {"RUNNER_TEMP": str(tmp_path), "GITHUB_SHA": "abc"}
    listed = subprocess.check_output(
        ["bash", "-ec", "\n".join(commands)], cwd=tmp_path, env=environment, text=True
    )
    assert set(listed.split()) == set(launch)


@pytest.mark.parametrize("missing", ["playwright and pypdf", "Chromium, Chrome or Edge"])
def test_a_build_says_at_once_what_printing_lacks(missing, monkeypatch, tmp_path):
    from playwright.sync_api import BrowserType, Error

    def absent(*arguments, **options):
        raise Error("Executable doesn't exist")

    monkeypatch.setattr(BrowserType, "launch", absent)
    if "pypdf" in missing:
        monkeypatch.setitem(sys.modules, "pypdf", None)
    with ThreadPoolExecutor() as pool, pytest.raises(KoilibError, match=f"--pdf needs {missing}"):
        # Another test's playwright may hold this thread.
        pool.submit(printing.check_printer, tmp_path / "book").result()


@pytest.mark.slow
def test_a_browser_that_cannot_see_the_book_gives_way_to_the_next(browser, monkeypatch, tmp_path):
    from playwright.sync_api import Page

    goto, opened = Page.goto, []

    def as_a_snap(page, url):  # to the first two browsers, the file is not there
        opened.append(url)
        return goto(page, url + ".unseen" if len(opened) <= 2 else url)

    chromium = printing._candidates()[0]
    monkeypatch.setattr(Page, "goto", as_a_snap)
    with ThreadPoolExecutor() as pool:
        monkeypatch.setattr(printing, "_candidates", lambda: [chromium])
        with pytest.raises(KoilibError, match="could not print a page in"):
            pool.submit(printing.check_printer, tmp_path / "book").result()
        monkeypatch.setattr(printing, "_candidates", lambda: [chromium, chromium])
        pool.submit(printing.check_printer, tmp_path / "book").result()
    assert len(opened) == 3 and all(url.startswith(tmp_path.as_uri()) for url in opened)
    assert not list(tmp_path.iterdir())
