"""Completeness for each DR25 star: beside a plain loop, in a whole estimate, and for many stars."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
from commands import run
from report import duration, table, timed, verdict

import koilib
from koilib.datasets import dr25_stars

LOOP = Path(__file__).resolve().parents[1] / "tests" / "star_by_star.py"
LOOPED = 150


def against_the_loop(stars, model, rng):
    ours, _ = timed(lambda: koilib.per_star_grid(stars, model), 3)
    some = stars.select(rng.choice(len(stars), LOOPED, replace=False))
    grid, loop = koilib.per_star_grid(some, model), runpy.run_path(LOOP)["star_by_star"]
    seconds, expected = timed(lambda: loop(some, model, grid.period, grid.radius))
    theirs = seconds * len(stars) / LOOPED
    gap = np.abs([grid.efficiency, grid.vetted(grid.passed).efficiency] - expected).max()
    return [
        f"Completeness of {len(stars):,} K dwarfs (the loop: {LOOPED} of them, scaled)",
        f"{duration(ours)}; a plain loop {duration(theirs)}",
        f"{theirs / ours:,.0f}× faster, within {gap:.4f}",
        "100×, 0.005",
        verdict(theirs / ours >= 100 and gap <= 0.005),
    ]


def whole_estimate():
    final = "-p", "data", "dr25", "-p", "sample", "K_phot", "-p", "estimator", "joint"
    ours, paper = (
        run("estimate", *options, repeats=3)[0] for options in (final, ("-p", "data", "paper"))
    )
    return [
        f"`koilib estimate {' '.join(final)}`",
        f"{duration(ours)}; with `-p data paper` alone {duration(paper)}",
        f"{ours / paper:.1f}× as long",
        "5×",
        verdict(ours <= 5 * paper),
    ]


def scaling(stars, model, rng):
    costs = []
    for n in (50_000, 200_000):
        many = stars.select(rng.integers(len(stars), size=n))
        seconds, _ = timed(lambda many=many: koilib.per_star_grid(many, model))
        tracemalloc.start()
        koilib.per_star_grid(many, model)
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    time, memory = np.divide(*costs[::-1])
    return [
        "Completeness of 50,000 and of 200,000 stars",
        "; ".join(f"{duration(seconds)} and {size:.0f} MB" for seconds, size in costs),
        f"{time:.1f}× the time, {memory:.1f}× the memory",
        "linear: under 5×",
        verdict(max(time, memory) < 5),
    ]


def measure():
    inputs = dr25_stars.stars("K_phot"), koilib.dr25_model(), np.random.default_rng(0)
    rows = [against_the_loop(*inputs), whole_estimate(), scaling(*inputs)]
    return table(["Work", "Cost", "Ratio", "Target", ""], rows)
