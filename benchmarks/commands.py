"""Whole commands: wall time, and the peak memory of all their processes together."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from report import duration, table, verdict

import koilib


def run(*arguments, repeats=1, **environment):
    """Return the median seconds and the peak gigabytes of a koilib command."""
    seconds, peak = [], 0
    for _ in range(repeats):
        start = time.perf_counter()
        command = [sys.executable, "-m", "koilib", *map(str, arguments)]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(command, env=os.environ | environment, **quiet)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(min(0.005 + (time.perf_counter() - start) / 100, 0.25))
        if process.returncode:
            raise SystemExit(f"{' '.join(command)} failed")
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), peak / 1e9


def write_survey(n, folder):
    """Write n stars like the bundled ones, and the planets that they would yield."""
    rng, (survey, curve) = np.random.default_rng(0), koilib.load(koilib.Parameters())
    stars = survey.stars.select(rng.integers(len(survey.stars), size=n))
    periods, truth = koilib.log_flat_periods(), koilib.broken_power_law()
    period, radius = koilib.simulate_detections(stars, periods, curve, truth, rng)
    columns = {name: getattr(stars, name) for name in ("radius", "mass", "cdpp", "days_observed")}
    pd.DataFrame(columns).round(4).to_csv(folder / "stars.csv", index_label="id")
    planets = {"period": period, "radius": radius, "radius_err": 0.15 * radius}
    pd.DataFrame(planets).round(4).to_csv(folder / "planets.csv", index_label="name")
    return len(period)


def measure():
    rows = []

    def add(name, measured, limit, target=None):
        seconds, memory = measured
        met = verdict(seconds < limit and memory < 2)
        rows.append([name, duration(seconds), f"{memory:.2f} GB", target or f"{limit:g} s", met])

    add("`koilib --help`", run("--help", repeats=5), 0.5)
    data = koilib.download()
    add("`koilib estimate -p data paper`", run("estimate", "-p", "data", "paper", repeats=5), 3)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(data, folder / "cache" / "data")  # the files, but no transit fits
        for name, limit in (("bundled", 120), ("paper", 300)):
            build = ("build", "-p", "data", name, "--out", folder / name)
            add(f"Cold build, `{name}`", run(*build, KOILIB_CACHE=str(folder / "cache")), limit)

        inputs = ("-p", "stars", folder / "stars.csv", "-p", "planets", folder / "planets.csv")
        per_star = np.inf
        for n in (4000, 40_000, 400_000):
            name = f"`estimate` on files of {n:,} stars and {write_survey(n, folder):,} planets"
            measured = run("estimate", *inputs, repeats=3)
            add(name, measured, per_star * n, "linear" if n > 4000 else "–")
            per_star = measured[0] / n
    return table(["Command", "Time", "Memory", "Target, with 2 GB", ""], rows)
