"""Test the FPPs on mock candidates of known kind, and write data/fpp_calibration.json.

The synthesis was settled on other seeds. If it is changed in the light of these, move FIRST_SEED
on, and run this once.
"""

import json

import numpy as np
from mock_blends import mock_candidates
from tqdm import tqdm

import koilib
from koilib.datasets.fpp_populations import CALIBRATION
from koilib.fpp.scenarios import SCENARIOS

FIRST_SEED, N_SURVEYS, N_STARS = 2_000_000, 60, 24_000
EDGES = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1])


def trial(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return what each of a survey's candidates (rows) is, and its probabilities, by scenario."""
    rng = np.random.default_rng(seed)
    candidates, kinds, populations = mock_candidates(koilib.kepler_populations(), N_STARS, rng)
    found = [koilib.synthesize(candidate, populations, rng).probability for candidate in candidates]
    chances = [[synthesis[name] for name in SCENARIOS] for synthesis in found]
    return kinds[:, None] == np.array(list(SCENARIOS)), np.array(chances)


def summary(truth: np.ndarray, chances: np.ndarray) -> list[float]:
    """Return the candidates, the impostors, and the sums of the FPPs of planets and impostors."""
    planet, fpp = truth[:, 0], 1 - chances[:, 0]
    sums = (round(float(fpp[group].sum()), 4) for group in (planet, ~planet))
    return [len(planet), int(np.sum(~planet)), *sums]


def reliability(fpp: np.ndarray, is_false: np.ndarray) -> dict[str, list]:
    """Group candidates by FPP; return each group's bounds, size, mean FPP and share false."""
    group = np.digitize(fpp, EDGES[1:-1])
    n, total, false = (np.bincount(group, w, len(EDGES) - 1) for w in (None, fpp, is_false))
    columns = {"low": EDGES[:-1], "high": EDGES[1:], "n": n, "fpp": total / n, "false": false / n}
    return {name: values.round(4).tolist() for name, values in columns.items()}


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + N_SURVEYS)
    trials = {seed: trial(seed) for seed in tqdm(seeds, disable=None)}
    truth, chances = map(np.concatenate, zip(*trials.values(), strict=True))
    record = {
        **reliability(1 - chances[:, 0], ~truth[:, 0]),
        "scenarios": {
            name: [int(truth[:, i].sum()), round(chances[:, i].sum(), 2)]
            for i, name in enumerate(SCENARIOS)
        },
        "seeds": {seed: summary(*trial) for seed, trial in trials.items()},
    }
    CALIBRATION.write_text(json.dumps(record) + "\n", encoding="utf-8")
