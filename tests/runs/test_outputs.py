import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import JSON

from koilib import KoilibError
from koilib.runs.outputs import OutputFolder, to_csv


def test_only_koilibs_own_files_are_replaced_or_removed(tmp_path):
    folder = OutputFolder(tmp_path)
    folder.publish({"html/a": b"1", "html/old": b"1", "html/edited": b"1"})
    (tmp_path / "html/CNAME").write_text("mine")
    (tmp_path / "html/edited").write_text("mine")
    folder.publish({"html/a": b"2"}, replacing=["html"])
    found = {path.name: path.read_text() for path in (tmp_path / "html").iterdir()}
    assert found == {"a": "2", "CNAME": "mine", "edited": "mine"}


@pytest.mark.parametrize("obstacle", ["foreign", "edited", "file for a folder", "link"])
def test_nothing_is_written_if_anything_is_in_the_way(obstacle, tmp_path):
    folder, mine = OutputFolder(tmp_path), tmp_path / ("d" if "folder" in obstacle else "d/b")
    if obstacle == "edited":
        folder.publish({"d/b": b"old"})
    mine.parent.mkdir(exist_ok=True)
    if obstacle == "link":
        mine.symlink_to(tmp_path / "target")
    mine.write_text("mine")
    with pytest.raises(KoilibError, match="will not be overwritten"):
        folder.publish({"a": b"new", "d/b": b"new"})
    assert mine.read_text() == "mine" and not (tmp_path / "a").exists()


def test_an_interruption_leaves_whole_files_that_can_be_replaced(tmp_path, monkeypatch):
    folder, replace = OutputFolder(tmp_path), Path.replace
    folder.publish({"a": b"old", "b": b"old"})

    def interrupted(path, target):
        if target.name == "b":
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", interrupted)
        folder.publish({"a": b"new", "b": b"new"})
    assert (folder.read("a"), folder.read("b")) == (b"new", b"old")
    folder.publish({"a": b"newer", "b": b"newer"})
    left = {path.name for path in tmp_path.iterdir()} - {".koilib.lock"}
    assert left == {".koilib-manifest.json", "a", "b"}


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers():
    rows = [{"name": name, "x": -1.5} for name in ("=1+1", "@a", "-b", 'a,"b"\nc')]
    found = list(csv.reader(io.StringIO(to_csv(rows).decode())))[1:]
    assert found == [[name, "-1.5"] for name in ("'=1+1", "'@a", "'-b", 'a,"b"\nc')]


WRITER = """
import sys
from koilib.runs.outputs import OutputFolder
folder = OutputFolder(sys.argv[1])
for n in range(60):
    folder.publish({f"{sys.argv[2]}/{n}": b"x", "shared": sys.argv[2].encode()}, last=n % 7 == 0)
"""


def test_runs_into_one_folder_keep_each_others_files(tmp_path):
    runs = [subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, name]) for name in "abc"]
    assert [each.wait() for each in runs] == [0, 0, 0]
    folder = OutputFolder(tmp_path)
    assert all(folder.read(f"{name}/{n}") == b"x" for name in "abc" for n in range(60))
    assert folder.read("shared") in (b"a", b"b", b"c")


def test_a_killed_runs_scratch_is_cleared_and_a_living_ones_is_not(tmp_path):
    code = "import os, sys, koilib.runs.outputs as o; s = o.OutputFolder(sys.argv[1]).scratch()"
    subprocess.run([sys.executable, "-c", f"{code}; os._exit(1)", tmp_path])
    (dead,) = tmp_path.glob(".koilib-*")
    (tmp_path / ".koilib-notes").mkdir()
    with OutputFolder(tmp_path).scratch() as living:
        OutputFolder(tmp_path).publish({"a": b"1"})
        assert Path(living).is_dir() and not dead.exists() and (tmp_path / ".koilib-notes").is_dir()


@given(st.one_of(st.binary(), JSON.map(lambda files: json.dumps({"files": files}).encode())))
def test_a_damaged_manifest_or_journal_only_disowns(tmp_path_factory, content):
    folder = tmp_path_factory.mktemp("out")
    for name in (".koilib-manifest.json", ".koilib.journal", "mine"):
        (folder / name).write_bytes(content)
    OutputFolder(folder).publish({"a/b": b"1"}, replacing=["a", "mine", ""])
    assert OutputFolder(folder).read("a/b") == b"1" and (folder / "mine").read_bytes() == content
