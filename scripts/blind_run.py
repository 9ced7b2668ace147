"""Test the estimators on random populations, and write the summary to data/blind_run.json.

The joint estimator was developed on seeds 0 to 119, and frozen before it met these. Once it has
been changed in their light they are no longer blind: move FIRST_SEED on, and run this once.
"""

import json
from dataclasses import replace

import numpy as np
from tqdm import tqdm

import koilib
from koilib.datasets import bundled
from koilib.datasets.record import BLIND_RUN

FIRST_SEED, N_SURVEYS = 1_000_000, 240
METHODS = {
    "The paper's": {},
    "Corrected periods": {"period_model": "corrected"},
    "Individual weights": {"weighting": "individual"},
    "Joint": {"estimator": "joint"},
}
BOXES = [
    ((1, 10), (1, 1.5)),
    ((1, 10), (1.5, 4)),
    ((10, 50), (1, 1.5)),
    ((10, 50), (1.5, 2.5)),
    ((50, 150), (1.5, 4)),
]


def random_stars(rng: np.random.Generator, cool: bool) -> koilib.Stars:
    if cool:
        stars = bundled.stars()
        stars = stars.select(rng.integers(len(stars), size=rng.integers(2500, 12_000)))
        return replace(stars, id=np.arange(len(stars)), cdpp=stars.cdpp * rng.uniform(0.7, 1.3))
    size = rng.uniform(0.7, 1.1, rng.integers(8000, 25_000))
    noise = rng.lognormal(np.log(rng.uniform(90, 160)), 0.5, len(size))
    return koilib.Stars(np.arange(len(size)), size, size, noise, np.array(1300.0))


def analysed(survey: koilib.Survey, p: koilib.Parameters) -> koilib.Result:
    """Analyse as a user would, leaving out any planet that the method refuses by name."""
    while True:
        try:
            return koilib.analyse(survey, koilib.detection_curve(), p)
        except koilib.InputError as error:
            named = np.array([f"Planet {name} (" in str(error) for name in survey.planets.name])
            if not named.any():
                raise
            survey = survey.with_planets(survey.planets.select(~named))


def trial(seed: int) -> dict:
    rng, cool = np.random.default_rng(seed), seed % 4 > 0
    population = koilib.random_population(rng)
    survey = population.observe(random_stars(rng, cool), koilib.detection_curve(), rng)
    boxes = [((0.5, 150), (0.5 if cool else 1, 4)), *BOXES]
    truth = np.array([population.rate.between(*box) for box in boxes])
    found = {}
    for name, settings in METHODS.items():
        result = analysed(survey, koilib.Parameters(seed=seed, **settings))
        rates = [(each.rate, *each.interval) for each in (result.box(*box) for box in boxes)]
        found[name] = np.array(rates) / truth
    groups = [
        "Period and radius independent" if population.tie == "none" else "Radius tied to period",
        "Planets in systems" if population.hosts < 1 else "Single planets",
        "M dwarfs" if cool else "Sun-like stars",
        f"Shape: {population.shape}",
    ]
    good = result.function.convergence.good
    return {"ratios": found, "groups": groups, "planets": len(survey.planets), "converged": good}


def scores(trials: list[dict], method: str) -> dict:
    """Return the median over the truth, and the coverage: of the total, and then of each box."""
    rate, low, high = np.array([each["ratios"][method] for each in trials]).T
    return {
        "n": len(trials),
        "median": np.median(rate, axis=1).round(3).tolist(),
        "coverage": np.mean((low <= 1) & (high >= 1), axis=1).round(3).tolist(),
        "scatter": round(float(np.ptp(np.percentile(rate[0], [16, 84])) / 2), 3),
    }


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + N_SURVEYS)
    trials = [trial(seed) for seed in tqdm(seeds, disable=None)]
    groups = sorted({group for each in trials for group in each["groups"]})
    summary = {
        "first_seed": FIRST_SEED,
        "boxes": BOXES,
        "planets": np.percentile([each["planets"] for each in trials], [0, 50, 100]).tolist(),
        "converged": sum(each["converged"] for each in trials),
        "methods": {name: scores(trials, name) for name in METHODS},
        "groups": {g: scores([t for t in trials if g in t["groups"]], "Joint") for g in groups},
    }
    BLIND_RUN.write_text(json.dumps(summary) + "\n", encoding="utf-8")
