"""Measure the valley's slope in mock surveys, and write data/valley_calibration.json.

Each mock has the completeness, the number of small candidates and the radius errors of DR25's
G dwarfs. The mocks were settled on seeds 0 to 19. If they or the joint estimator are changed in
the light of the seeds here, move FIRST_SEED on, and run this once.
"""

import json

import numpy as np
from scipy.special import expit
from tqdm import tqdm

import koilib
from koilib.datasets.valley import CALIBRATION
from koilib.mocks.surveys import numbered
from koilib.occurrence.valley import slope_interval, valley_slope
from koilib.runs.parameters.methods import allow_for_vetting

FIRST_SEED, N_SURVEYS = 3_000_000, 64
#: What tilts with period. Seeds take them in turn.
KINDS = ("The gap and both peaks", "The gap alone")
SLOPES = (-0.16, 0.04)
PERIODS, RADII = np.geomspace(0.5, 150, 121), np.geomspace(0.4, 12, 201)


def population(rng: np.random.Generator, kind: str) -> koilib.RateMap:
    """Draw an unscaled rate: from a step at 1.2 R⊕ to a cliff near 3, with a gap between."""
    x, y = (np.log(edges[1:] * edges[:-1]) / 2 for edges in (PERIODS / 10, RADII))
    x, y = np.meshgrid(x, y, indexing="ij")
    tilted = y - rng.uniform(*SLOPES) * x
    y = tilted if kind == KINDS[0] else y
    centre, cliff = np.log(rng.uniform([1.75, 2.8], [1.95, 3.1]))
    width, depth = rng.uniform(0.11, 0.16), rng.uniform(0.7, 0.9)
    gap = 1 - depth * np.exp(-0.5 * ((tilted - centre) / width) ** 2)
    sizes = gap * (expit((cliff - y) / 0.08) + 0.05) * (1 + expit((y - np.log(1.2)) / 0.1))
    # As around real stars, the larger planets become common at a longer period, and then commoner.
    larger = expit((y - centre) / 0.15)
    onset = np.log(rng.uniform(0.4, 0.6)) + larger * rng.uniform(0.7, 1.2)
    cells = sizes * expit(2 * (x - onset)) * (1 + larger * rng.uniform(0.7, 1.5))
    return koilib.RateMap(PERIODS, RADII, cells[None])


def observe(
    truth: koilib.RateMap, like: koilib.Survey, grid: koilib.RecoveryGrid, rng: np.random.Generator
) -> koilib.Survey:
    """Detect as many planets of 1 to 4 R⊕ as a real survey has, and give them its errors."""
    small = like.planets.select((like.planets.radius > 1) & (like.planets.radius < 4))
    completeness = koilib.Completeness.individual(like.stars, koilib.log_flat_periods(), grid)
    seen = koilib.RateMap(PERIODS, RADII, truth.draws * completeness.exposure(PERIODS, RADII, 1))
    expected = seen.draws[0] * len(small) / seen.between(radius=(1, 4))
    below = np.cumsum(expected)
    cells = np.searchsorted(below, below[-1] * rng.random(rng.poisson(below[-1])))
    period, radius = (
        edges[i] * (edges[1] / edges[0]) ** rng.random(len(i))
        for edges, i in zip((PERIODS, RADII), np.unravel_index(cells, expected.shape), strict=True)
    )
    error = rng.choice(np.minimum(small.kernels.width, 0.5), len(cells))
    radius *= rng.lognormal(0, error)
    plus, minus = radius * np.expm1(error), -radius * np.expm1(-error)
    names = numbered("mock", len(cells))
    return like.with_planets(koilib.Planets(names, period, radius, plus, minus))


def trial(seed: int) -> dict:
    """Return a mock's true slope, and the estimate with its interval if the fit has a valley."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    real, grid = koilib.dr25_survey("G")
    p = koilib.Parameters(estimator="joint", seed=seed)
    grid = allow_for_vetting(real, grid, p.replace(vetting="dr25"))
    truth = population(rng, kind)
    survey = observe(truth, real, grid, rng)
    found = slope_interval(valley_slope(koilib.analyse(survey, grid, p).function.map))
    return {
        "seed": seed,
        "kind": kind,
        "planets": len(survey.planets),
        "truth": round(float(valley_slope(truth)[0]), 4),
        "found": found and np.round(found, 4).tolist(),
    }


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + N_SURVEYS)
    trials = [trial(seed) for seed in tqdm(seeds, disable=None)]
    CALIBRATION.write_text(json.dumps(trials, allow_nan=False) + "\n", encoding="utf-8")
