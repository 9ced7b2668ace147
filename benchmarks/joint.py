"""The joint estimator's speed: beside the default, as surveys grow, and beside EPOS's MCMC."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from commands import run, write_survey
from report import duration, table, verdict
from versus_epos import HERE, epos_python

import koilib

JOINT = ("-p", "estimator", "joint")
BOXES = [[0.5, 150, 1, 4], [1, 10, 1, 2], [10, 50, 1, 2], [10, 50, 2, 4]]


def commands():
    def row(name, inputs, last=None):
        default, _ = run("estimate", *inputs, repeats=3)
        seconds, memory = run("estimate", *inputs, *JOINT, repeats=3)
        met = (
            seconds < 3 * default
            if last is None
            else seconds < 4 * last[0] and memory < 4 * last[1]
        )
        target = "3× the default" if last is None else "linear"
        times = [duration(default), duration(seconds), f"{seconds / default:.1f}×"]
        rows.append([name, *times, f"{memory:.2f} GB", target, verdict(met)])
        return seconds, memory

    rows, last = [], None
    row("`paper`", ("-p", "data", "paper"))
    with tempfile.TemporaryDirectory() as scratch:
        inputs = ("-p", "stars", f"{scratch}/stars.csv", "-p", "planets", f"{scratch}/planets.csv")
        for n in (25_000, 100_000, 400_000):
            last = row(f"{write_survey(n, Path(scratch)):,} planets", inputs, last)
    return table(
        ["`koilib estimate` on", "Default", "Joint", "Ratio", "Memory", "Target", ""], rows
    )


def beside_epos():
    with tempfile.TemporaryDirectory() as folder:
        command = [epos_python(), HERE / "epos_mcmc.py", json.dumps(BOXES)]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        theirs = json.loads(Path(folder, "epos.json").read_text())
    p = koilib.Parameters(estimator="joint", vetting="dr25")
    koilib.analyse(*koilib.dr25_survey("M"), p.replace(n_bootstrap=2))  # so that no import is timed
    start = time.process_time()
    result = koilib.analyse(*koilib.dr25_survey("M"), p)
    seconds, samples = time.process_time() - start, result.function.convergence.effective_samples

    boxes = [result.box(box[:2], box[2:]) for box in BOXES]
    rates = [
        f"{b.rate:.2f} +{b.interval[1] - b.rate:.2f} −{b.rate - b.interval[0]:.2f}" for b in boxes
    ]
    rows = [["koilib, joint", duration(seconds), f"{samples:,.0f}", "–", *rates]]
    for mode, measured in theirs.items():
        gain = samples / seconds / (measured["samples"] / measured["seconds"])
        rates = [
            "{:.2f} +{:.2f} −{:.2f}".format(*rate) for rate in zip(*measured["rates"], strict=True)
        ]
        speed = [
            duration(measured["seconds"]),
            f"{measured['samples']:,.0f}",
            f"{gain:,.0f}×, {verdict(gain >= 50)}",
        ]
        rows.append([f"EPOS, {mode}", *speed, *rates])
    labels = ["{:g}–{:g} d, {:g}–{:g} R⊕".format(*box) for box in BOXES]
    return table(
        ["Code", "Processor time", "Effective samples", "koilib's gain; 50×", *labels], rows
    )


def measure():
    return f"{commands()}\n{beside_epos()}"
