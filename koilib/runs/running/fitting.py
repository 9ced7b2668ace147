"""Transit fits as jobs: seeded, cached by their inputs, and run singly or in batches."""

import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from koilib.core.errors import InputError
from koilib.runs.parallel import run_tasks
from koilib.runs.parameters.model import Parameters
from koilib.runs.storing.disk_cache import CacheEntry
from koilib.runs.storing.posteriors import posterior_document, posterior_from
from koilib.transits.fit import MAX_STEPS, TransitFit, fit_transit
from koilib.transits.lightcurve import Ephemeris, LightCurve
from koilib.transits.model import ASSUMED, TransitModel
from koilib.transits.posterior import check_stellar_radius
from koilib.transits.windows import Windows

_COLUMNS = ("number", "offset", "flux", "error", "exposure")
#: A stream of fits hands its workers light curves of about this many points at a time.
_POINTS_AT_ONCE = 5_000_000
_FITS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class FitJob:
    """All that one transit fit depends on. See `fit_transit` for the meaning of each."""

    name: str
    light_curve: LightCurve
    ephemeris: Ephemeris
    limb_darkening: tuple[float, float] = ASSUMED
    others: tuple[Ephemeris, ...] = ()
    #: The star's radius and its error, solar radii. Without it the fit gives only Rp/R*.
    stellar_radius: tuple[float, float] | None = None
    seed: int = Parameters.model_fields["seed"].default
    max_steps: int = MAX_STEPS
    align: bool = True

    def __post_init__(self) -> None:
        TransitModel(self.limb_darkening)  # checks the coefficients before any work
        if self.stellar_radius is not None:
            check_stellar_radius(*self.stellar_radius)
        if self.seed < 0:
            raise InputError(f"seed is {self.seed}; it must be 0 or more.")

    def run(self, progress: bool = False) -> TransitFit:
        """Return the fit, without the cache; `progress` shows a bar."""
        rng = np.random.default_rng(self.seed)
        with threadpool_limits(1):
            fit = fit_transit(
                self.light_curve,
                self.ephemeris,
                rng,
                self.limb_darkening,
                self.others,
                self.name,
                self.max_steps,
                progress,
                self.align,
            )
        if self.stellar_radius is None:
            return fit
        return replace(fit, posterior=fit.posterior.with_star(*self.stellar_radius, rng))


def _entry(job: FitJob) -> CacheEntry:
    data = (x.tobytes() if isinstance(x, np.ndarray) else x for x in astuple(job.light_curve))
    settings = {name: value for name, value in vars(job).items() if name != "light_curve"}
    return CacheEntry("fits", settings, *data)


def _recall(entry: CacheEntry) -> TransitFit | None:
    if (content := entry.read()) is None:
        return None
    with np.load(io.BytesIO(content)) as saved:
        posterior = posterior_from(json.loads(saved["posterior"].tobytes()))
        windows = Windows(**{name: saved[name] for name in _COLUMNS})
        return TransitFit(posterior, windows, saved["best"], saved["trace"])


def _remember(entry: CacheEntry, fit: TransitFit) -> None:
    posterior = np.frombuffer(json.dumps(posterior_document(fit.posterior)).encode(), np.uint8)
    columns = {name: getattr(fit.windows, name) for name in _COLUMNS}
    content = io.BytesIO()
    np.savez(content, posterior=posterior, best=fit.best, trace=fit.trace, **columns)
    entry.write(content.getvalue())


def fit_many(
    fits: Sequence[FitJob], jobs: int = 1, scheduler: str | None = None, progress: bool = False
) -> list[TransitFit | Exception]:
    """Run the fits that are not in the cache. A failed one's place holds its exception.

    Parameters
    ----------
    fits : sequence of FitJob
    jobs : int
        Local processes to use. A script that asks for several needs the usual
        ``if __name__ == "__main__":`` guard.
    scheduler : str, optional
        The address of a Dask scheduler to use instead. The numbers are the same.
    progress : bool
        Show a progress bar, if standard error is a terminal.
    """
    progress = progress and sys.stderr.isatty()
    entries = [_entry(job) for job in fits]
    done = {index: fit for index, entry in enumerate(entries) if (fit := _recall(entry))}
    alone = len(fits) == 1 and not scheduler
    tasks = {i: (job, progress and alone) for i, job in enumerate(fits) if i not in done}
    outcomes = run_tasks(FitJob.run, tasks, jobs, scheduler)
    quiet = alone or not progress
    for index, outcome in tqdm(outcomes, "Fitting", len(tasks), unit="fit", disable=quiet):
        done[index] = outcome
        if isinstance(outcome, TransitFit):
            _remember(entries[index], outcome)
    return [done[index] for index in range(len(fits))]


def fit_stream(
    fits: Iterable[FitJob | Exception], jobs: int = 1, scheduler: str | None = None
) -> Iterator[TransitFit | Exception]:
    """Yield each fit's outcome in order, holding only a few light curves at a time.

    An exception in place of a job is passed on as its outcome. `jobs` and `scheduler` are as in
    `fit_many`.
    """
    waiting = iter(fits)
    at_once = _FITS_AT_ONCE if scheduler or jobs > 1 else 1
    while True:
        group: list[FitJob | Exception] = []
        points = 0
        for job in waiting:
            group.append(job)
            points += len(job.light_curve.time) if isinstance(job, FitJob) else 0
            if len(group) >= at_once or (points > _POINTS_AT_ONCE and len(group) >= jobs):
                break
        if not group:
            return
        done = iter(fit_many([job for job in group if isinstance(job, FitJob)], jobs, scheduler))
        yield from (next(done) if isinstance(job, FitJob) else job for job in group)


def fit_cached(job: FitJob, progress: bool = False) -> TransitFit:
    """Run one fit, or take it from the cache if its data, settings and code are unchanged.

    `job` is the fit, and `progress` shows a bar while it runs.
    """
    (outcome,) = fit_many([job], progress=progress)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
