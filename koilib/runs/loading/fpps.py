"""FPPs by population synthesis for many candidates: seeded, in parallel, and cached."""

import json
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from tqdm import tqdm

from koilib.core.errors import InputError
from koilib.datasets.fpp_populations import POPULATIONS, kepler_populations
from koilib.fpp.candidate import DEFAULTS, Candidate
from koilib.fpp.synthesis import DRAWS, Synthesis, synthesize
from koilib.readers.hashes import file_hash
from koilib.runs.parallel import run_tasks
from koilib.runs.storing.disk_cache import CacheEntry

#: A candidate's synthesis, or the reason why there is none.
Outcome = Synthesis | str
OUTSIDE = "the star is outside the Kepler field, and the field stars here are Kepler's"
UNEXPLAINED = "no simulated system resembles the signal, so the FPP is an extrapolation"
_AT_ONCE = 20


def synthesize_one(
    candidate: Candidate, seed: int, draws: int = DRAWS, keep: bool = False
) -> Synthesis:
    """Synthesise one FPP. Its random numbers depend on the seed and its own period alone.

    `draws` systems are simulated for each scenario, and stay in the result if `keep`.
    """
    rng = np.random.default_rng([seed, zlib.crc32(f"{candidate.period:.6g}".encode())])
    return synthesize(candidate, kepler_populations(), rng, draws, keep)


def _some(candidates: Sequence[Candidate], seed: int, draws: int) -> list[Outcome]:
    outcomes: list[Outcome] = []
    for candidate in candidates:
        try:
            outcomes.append(synthesize_one(candidate, seed, draws))
        except InputError as error:
            outcomes.append(str(error))
        except (ArithmeticError, ValueError, IndexError) as error:
            outcomes.append(f"its values are beyond what can be simulated ({error})")
    return outcomes


def synthesize_many(
    candidates: Sequence[Candidate],
    seed: int,
    draws: int = DRAWS,
    jobs: int = 1,
    progress: bool = False,
) -> list[Outcome]:
    """Return each candidate's synthesis, or in its place the reason why there is none.

    Neither the order of the candidates nor the number of `jobs` changes a result.
    """
    starts = range(0, len(candidates), _AT_ONCE)
    tasks = {i: (candidates[i : i + _AT_ONCE], seed, draws) for i in starts}
    done = {}
    quiet = None if progress else True
    with tqdm(desc="Simulating", total=len(candidates), unit="candidate", disable=quiet) as bar:
        for start, outcomes in run_tasks(_some, tasks, jobs):
            if isinstance(outcomes, BaseException):
                raise outcomes
            done[start] = outcomes
            bar.update(len(outcomes))
    return [outcome for start in starts for outcome in done[start]]


def synthesize_cached(candidates: Sequence[Candidate], seed: int) -> list[Outcome]:
    """Like `synthesize_many`, but from the cache if the candidates and code are unchanged."""
    entry = CacheEntry("fpps", file_hash(POPULATIONS), seed, *candidates)
    if (content := entry.read()) is not None:
        return [
            saved
            if isinstance(saved, str)
            else Synthesis(**saved | {"candidate": Candidate(**saved["candidate"])})
            for saved in json.loads(content)
        ]
    outcomes = synthesize_many(candidates, seed)
    stored = [outcome if isinstance(outcome, str) else asdict(outcome) for outcome in outcomes]
    entry.write(json.dumps(stored).encode())
    return outcomes


def doubts(candidate: Candidate, synthesis: Synthesis, outside: bool) -> list[str]:
    """Return the reasons to distrust an FPP, given whether the star is `outside` the field."""
    found = []
    if not synthesis.explained:
        found.append(UNEXPLAINED)
    if outside:
        found.append(OUTSIDE)
    return found + candidate.doubts(synthesis.candidate)


def remarks(
    candidates: Sequence[Candidate], outcomes: Sequence[Outcome], outside: Sequence[bool] = ()
) -> tuple[list[str], list[str]]:
    """Return notes on the defaults that were used, and warnings on the FPPs to distrust."""
    done = [
        c for c, outcome in zip(candidates, outcomes, strict=True) if not isinstance(outcome, str)
    ]
    missing = Counter(name for candidate in done for name in candidate.missing())
    defaults = (
        f"{missing[name]:,} have no {name}, and take {default}"
        for name, default in DEFAULTS.items()
        if missing[name]
    )
    notes = [f"Of {len(done):,} candidates, {'; '.join(defaults)}."] if missing else []
    groups: dict[str, list[str]] = {}
    for row, (candidate, outcome) in enumerate(zip(candidates, outcomes, strict=True)):
        if isinstance(outcome, str):
            groups.setdefault("no FPP could be computed", []).append(f"{candidate.name}: {outcome}")
            continue
        for doubt in doubts(candidate, outcome, bool(len(outside) and outside[row])):
            groups.setdefault(doubt, []).append(candidate.name)
    warnings = []
    for why, names in groups.items():
        shown = [name.rstrip(".") for name in names[:3]]
        if len(names) > 3:
            shown.append("…")
        warnings.append(
            f"For {len(names):,} of {len(candidates):,} candidates, {why} ({'; '.join(shown)})."
        )
    return notes, warnings
