"""Programs and notebooks written against a release must keep working."""

import inspect
import subprocess
import sys
from importlib import import_module
from operator import attrgetter

import pytest
from support import ROOT

RELEASE = ROOT / "tests" / "fixtures" / "release_1"
NAMES = [line.split() for line in (RELEASE / "names.txt").read_text().splitlines()[1:]]


def test_every_released_name_is_there_with_its_arguments_in_order():
    assert len(NAMES) > 500
    for path, *arguments in NAMES:
        module, name = path.split(":")
        value = attrgetter(name)(import_module(module))
        if arguments:
            now = inspect.signature(value).parameters
            now = [x for x in now.values() if x.name != "self" and not str(x).startswith("*")]
            assert [each.name for each in now[: len(arguments)]] == arguments, path
            assert all(each.default is not each.empty for each in now[len(arguments) :]), path


@pytest.mark.parametrize(
    "code",
    [
        "import koilib; assert koilib.density.RADIUS is koilib.RADIUS",
        "from koilib.density import *; assert integrate(RADIUS) > 0",
        "from koilib.completeness import Completeness, weights; weights.Completeness",
        "import pickle; assert pickle.loads(b'ckoilib.survey\\nStars\\n.').__name__ == 'Stars'",
    ],
)
def test_old_ways_of_importing_work_in_a_new_process(code):
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True)


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from koilib.density import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("koilib.nothing")


@pytest.mark.slow
def test_a_released_notebook_runs_unchanged(tmp_path, paper):
    source = RELEASE / "3_5_radius_function.ipynb"
    command = [sys.executable, "-m", "papermill", source, "out.ipynb", "-p", "data", "paper"]
    subprocess.run(command, check=True, cwd=tmp_path, timeout=300)
    assert f"**{paper.function.npps:.2f} ±" in (tmp_path / "out.ipynb").read_text()
