"""What the manual shows a command printing is what it prints, and its matrix is read."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import koilib

NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def blocks(page, kind):
    text = (ROOT / f"book/{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"```{kind}\n(.*?)```", text, re.DOTALL)


def wording(line):
    return NUMBER.sub("", line).split()


def numbers(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


@pytest.mark.parametrize(
    "page",
    [
        *("commands", "parameters", "inputs", "outputs", "fpp"),
        pytest.param("light_curves", marks=pytest.mark.slowest),
    ],
)
def test_a_page_opens_with_what_its_command_prints(page, cli, bundled, request):
    stars, planets = bundled.survey.stars, bundled.survey.planets
    columns = ("radius", "mass", "cdpp", "days_observed")
    pd.DataFrame({name: getattr(stars, name) for name in columns}).to_csv("stars.csv")
    table = pd.DataFrame({"period": planets.period, "radius": planets.radius})
    table.assign(radius_err=planets.radius_err_plus).to_csv("planets.csv")
    Path("kois.csv").write_text(blocks("fpp", "text")[0])

    for line in blocks(page, "console")[0].splitlines():
        if line.startswith("$ koilib"):
            command, *arguments = shlex.split(line)[2:]
            if command == "fit":
                arguments[0] = request.getfixturevalue("real") / arguments[0]
            status, printed, _ = cli(command, *arguments)
            assert status == 0
        elif line != "...":
            (ours,) = (ours for ours in printed.splitlines() if wording(ours) == wording(line))
            assert numbers(ours) == pytest.approx(numbers(line), rel=0.1, abs=0.03), ours


@pytest.mark.parametrize("line_end", ["\n", ",\n", "\n,,,\n"])  # as spreadsheets save it
def test_the_matrix_on_the_page_is_read_as_it_is_written(line_end, tmp_path):
    path = tmp_path / "grid.csv"
    path.write_text(blocks("inputs", "text")[2].replace("\n", line_end))
    grid = koilib.load(koilib.Parameters(completeness=path, min_period=1, max_period=10))[1]
    assert grid(np.array([1, 10]), np.array([2, 1])) == pytest.approx([0.95, 0.21], abs=0.01)
