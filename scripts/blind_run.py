"""Test the estimators on random populations, and write the summary to data/blind_run.json.

The joint estimator and the check against the counts were developed on seeds under 1,500, and frozen
before they met these. Once either has been changed in their light they are no longer blind: move
FIRST_SEEDS on, and run this once.
"""

import json
from dataclasses import fields, replace

import numpy as np
import pandas as pd
from rough_surveys import FEATURES, rough_population
from scipy.special import ndtr
from tqdm import tqdm

import koilib
from koilib.core.rate_map import overlap
from koilib.course.mystery import QUESTIONS
from koilib.datasets import bundled
from koilib.datasets.record import BLIND_RUN
from koilib.mocks.random_surveys import Population

#: Smooth populations, rough ones, and the mystery's small surveys.
FIRST_SEEDS = {"smooth": 5_000_000, "rough": 6_000_000, "small": 7_000_000}
N_SURVEYS = {"smooth": 240, "rough": 150, "small": 200}
#: So many of each kind's first surveys are recorded box by box, for a test to run again.
N_KEPT = {"smooth": 1, "rough": 2, "small": 1}
DRAWS = 500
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
#: Boxes placed at random: how many, and the range of their ends' ratio in period and in radius.
RANDOM_BOXES = {"wide": (8, (3, 20), (1.5, 3)), "narrow": (10, (1.2, 2.5), (1.15, 2))}
#: Boxes on the spot that yields the most detections: the factors that they reach to either side.
CROWDED_BOXES = ((1.16, 1.5), (1.35, 1.25), (2, 1.4))
CURVE = koilib.detection_curve()


def random_stars(rng: np.random.Generator, cool: bool) -> koilib.Stars:
    if cool:
        stars = bundled.stars()
        stars = stars.select(rng.integers(len(stars), size=rng.integers(2500, 12_000)))
        return replace(stars, id=np.arange(len(stars)), cdpp=stars.cdpp * rng.uniform(0.7, 1.3))
    size = rng.uniform(0.7, 1.1, rng.integers(8000, 25_000))
    noise = rng.lognormal(np.log(rng.uniform(90, 160)), 0.5, len(size))
    return koilib.Stars(np.arange(len(size)), size, size, noise, np.array(1300.0))


def faint_stars(rng: np.random.Generator) -> koilib.Stars:
    """Return 10,000 to 200,000 noisy Sun-like stars, watched for one sector of TESS."""
    size = rng.uniform(0.7, 1.4, int(np.exp(rng.uniform(np.log(1e4), np.log(2e5)))))
    noise = rng.lognormal(np.log(1500), 0.7, len(size))
    return koilib.Stars(np.arange(len(size)), size, size, noise, np.array(26.0))


def analysed(survey: koilib.Survey, **settings) -> koilib.Result:
    """Analyse as a user would, leaving out any planet that the method refuses by name."""
    while True:
        try:
            return koilib.analyse(survey, CURVE, koilib.Parameters(n_bootstrap=DRAWS, **settings))
        except koilib.InputError as error:
            named = np.array([f"Planet {name} (" in str(error) for name in survey.planets.name])
            if not named.any():
                raise
            survey = survey.with_planets(survey.planets.select(~named))


def detections(population: Population, result: koilib.Result) -> np.ndarray:
    """Return the mean detections from each cell of the true population."""
    truth = population.rate
    return truth.draws[0] * result.completeness.exposure(truth.period_edges, truth.radius_edges, 1)


def other_boxes(population: Population, result: koilib.Result, least: float, rng) -> list[tuple]:
    """Return boxes at random, and on the crowded spot. None depends on what was detected."""
    limits = (result.survey.min_period, result.survey.max_period), (least, result.max_radius)

    def placed(ends: tuple, ratios: tuple) -> tuple:
        ratio = min(rng.uniform(*ratios), ends[1] / ends[0])
        low = ends[0] * (ends[1] / ends[0] / ratio) ** rng.random()
        return low, low * ratio

    boxes = [
        (size, *map(placed, limits, ratios))
        for size, (count, *ratios) in RANDOM_BOXES.items()
        for _ in range(count)
    ]
    truth, found = population.rate, detections(population, result)
    if population.shape == "isolated group":
        found = found * (truth.radius > 3.5)
    row, column = np.unravel_index(found.argmax(), found.shape)
    centre = truth.period[row], truth.radius[column]
    for reach in CROWDED_BOXES:
        ranges = (
            (max(middle / factor, ends[0] * (axis == 0)), min(middle * factor, ends[1]))
            for axis, (middle, factor, ends) in enumerate(zip(centre, reach, limits, strict=True))
        )
        boxes.append(("crowded", *ranges))
    return boxes


def trial(kind: str, seed: int) -> pd.DataFrame:
    """Observe one random population, and return a row for each method and box."""
    rng, cool = np.random.default_rng(seed), seed % 4 > 0 or kind == "small"
    if kind == "rough":
        population = rough_population(FEATURES[seed % len(FEATURES)], rng)
    else:
        population = koilib.random_population(rng)
    giants = population.shape == "giants"
    if kind == "small":
        stars, boxes = bundled.stars(), [("A", *QUESTIONS["A"].values())]
    elif giants:
        stars, boxes = faint_stars(rng), [("total", (0.5, 13), (8, 25))]
    else:
        stars, boxes = random_stars(rng, cool), [("total", (0.5, 150), (0.5 if cool else 1, 4))]
        boxes += [(f"fixed {number}", *box) for number, box in enumerate(BOXES)]
    survey = population.observe(stars, CURVE, rng)

    rows, largest = [], 25 if giants else 12 if kind == "rough" else 8
    for method in METHODS if kind == "smooth" else ["Joint"]:
        result = analysed(survey, seed=seed, max_radius=largest, **METHODS[method])
        if method == "Joint" and kind != "small":
            boxes += other_boxes(population, result, 8 if giants else 0.8 if cool else 1, rng)
        found, truth = detections(population, result), population.rate
        for name, period, radius in boxes:
            box = result.box(period, radius)
            measured = np.diff(ndtr(np.log(radius / truth.radius[:, None]) / population.scatter))
            rows.append(
                {
                    "method": method,
                    "box": name,
                    "truth": truth.between(period, radius)[0],
                    "mean_count": (overlap(truth.period_edges, period).T @ found @ measured).item(),
                    "rate": box.rate,
                    "low": box.interval[0],
                    "high": box.interval[1],
                    "limit": np.nan if box.upper_limit is None else box.upper_limit,
                    "count": box.n_planets,
                    "expected": box.expected,
                    "resolved": box.resolved,
                }
            )
    return pd.DataFrame(rows).assign(
        kind=kind,
        seed=seed,
        planets=len(survey.planets),
        converged=result.function.convergence.good,
        shape=population.shape,
        tie="Period and radius independent"
        if population.tie == "none"
        else "Radius tied to period",
        hosts="Planets in systems" if population.hosts < 1 else "Single planets",
        stars="M dwarfs" if cool else "Sun-like stars",
    )


def covers(rows: pd.DataFrame) -> pd.Series:
    return (rows.low <= rows.truth) & (rows.truth <= rows.high)


def far_off(rows: pd.DataFrame) -> pd.Series:
    """Tell which truths are over three times as far from the rate as their side of the interval."""
    above, below = rows.high - rows.rate, rows.rate - rows.low
    return (rows.truth > rows.rate + 3 * above) | (rows.truth < rows.rate - 3 * below)


def scores(rows: pd.DataFrame) -> dict:
    """Return the median over the truth, and the coverage: of the total, and then of each box."""
    boxes = [rows[rows.box == name] for name in ("total", *(f"fixed {n}" for n in range(5)))]
    ratios = [box.rate / box.truth for box in boxes]
    return {
        "n": len(boxes[0]),
        "median": [ratio.median() for ratio in ratios],
        "coverage": [covers(box).mean() for box in boxes],
        "scatter": np.ptp(np.percentile(ratios[0], [16, 84])) / 2,
    }


def honesty(rows: pd.DataFrame) -> dict:
    """Return how boxes that hold planets did, resolved or not, and how the upper limits did."""
    held, limited = rows[rows["count"] > 0], rows[rows.limit.notna()]
    wide = held[~held.box.isin(["narrow", "crowded"])]
    found = {
        "surveys": rows.seed.nunique(),
        "wide": len(wide),
        "wide_resolved": wide.resolved.mean(),
    }
    for name, part in (("resolved", held[held.resolved]), ("unresolved", held[~held.resolved])):
        found[name] = {"n": len(part), "cover": covers(part).mean(), "far": far_off(part).mean()}
    return found | {"limits": len(limited), "limits_hold": (limited.truth <= limited.limit).mean()}


def shortfall(rows: pd.DataFrame) -> dict:
    """Return the steps from the truth to the rate in one box, each as a ratio of sums."""
    luck = (rows["count"] - rows.mean_count) / rows.mean_count**0.5
    return {
        "n": len(rows),
        "planets": rows["count"].median(),
        "count_over_mean": rows["count"].sum() / rows.mean_count.sum(),
        "count_within_error": (luck.abs() < 1).mean(),
        "expected_over_count": rows.expected.sum() / rows["count"].sum(),
        "planets_per_detection": (rows.rate / rows.expected * rows.mean_count / rows.truth).mean(),
        "median": (rows.rate / rows.truth).median(),
        "scatter": np.ptp(np.percentile(rows.rate / rows.truth, [16, 84])) / 2,
        "coverage": covers(rows).mean(),
    }


def settings() -> dict:
    """Return the joint estimator's defaults, as JSON holds them."""
    return json.loads(json.dumps({f.name: f.default for f in fields(koilib.JointEstimator)[1:]}))


def summary(rows: pd.DataFrame) -> dict:
    smooth, joint = rows[rows.kind == "smooth"], rows[rows.method == "Joint"]
    fitted, rough = joint[joint.kind == "smooth"], joint[joint.kind == "rough"]
    surveys, tested = fitted[fitted.box == "total"], joint[joint.kind != "small"]
    groups = {
        f"Shape: {name}" if column == "shape" else name: scores(part)
        for column in ("stars", "tie", "hosts", "shape")
        for name, part in fitted.groupby(column)
    }
    first = joint[joint.seed - joint.kind.map(FIRST_SEEDS) < joint.kind.map(N_KEPT)]
    columns = ["count", "truth", "rate", "low", "high", "resolved"]
    return {
        "first_seed": FIRST_SEEDS["smooth"],
        "draws": DRAWS,
        "settings": settings(),
        "boxes": BOXES,
        "planets": np.percentile(surveys.planets, [0, 50, 100]).tolist(),
        "converged": int(surveys.converged.sum()),
        "rough_converged": int(rough[rough.box == "total"].converged.sum()),
        "methods": {name: scores(smooth[smooth.method == name]) for name in METHODS},
        "groups": groups,
        "honesty": {
            "All": honesty(tested),
            "Smooth": honesty(fitted),
            "Rough": honesty(rough),
            **{name.capitalize(): honesty(rough[rough["shape"] == name]) for name in FEATURES},
        },
        "crowded": honesty(rough[rough.box == "crowded"])["resolved"],
        "small": shortfall(joint[joint.kind == "small"]),
        "kept": [
            {"kind": kind, "seed": int(seed), **part[columns].to_dict("list")}
            for (kind, seed), part in first.groupby(["kind", "seed"])
        ],
    }


def write(rows: pd.DataFrame) -> None:
    text = json.dumps(summary(rows))
    rounded = json.loads(
        text, parse_float=lambda x: float(f"{float(x):.4g}"), parse_constant=lambda _: None
    )
    BLIND_RUN.write_text(json.dumps(rounded) + "\n", encoding="utf-8")


def seeds() -> list[tuple[str, int]]:
    return [
        (kind, first + n) for kind, first in FIRST_SEEDS.items() for n in range(N_SURVEYS[kind])
    ]


if __name__ == "__main__":
    write(pd.concat([trial(*seed) for seed in tqdm(seeds(), disable=None)], ignore_index=True))
