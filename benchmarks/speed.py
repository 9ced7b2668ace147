"""Each fast path beside its baseline, in one process and on one thread."""

from dataclasses import replace

import baselines
import numpy as np
from report import duration, table, timed, verdict

import koilib
from koilib import RADIUS, Completeness
from koilib.core import geometry
from koilib.occurrence import bootstrap
from koilib.runs.running.transit_sample import real_job
from koilib.transits.model import orbit

SHOWN = (RADIUS >= 0.6) & (RADIUS <= 3.5)
HEADER = ["Work", "Baseline", "koilib", "Ratio", "Largest difference", "Target", ""]


def band_difference(slow, fast):
    """Return the largest difference between two curves or their bands, in units of σ."""
    ours = np.array([fast.rate, fast.low, fast.high])
    return np.max(np.abs(np.maximum(slow, 0) - ours)[:, SHOWN] / (ours[2] - ours[1])[SHOWN] * 2)


def completeness(result, rng):
    stars, periods, curve = result.survey.stars, result.completeness.periods, result.detection

    def fast():
        geometry._chord_tables.cache_clear()
        return Completeness.premarginalized(replace(stars), periods, curve).eta_disc(RADIUS)

    ours, found = timed(fast, 7)
    theirs, expected = timed(lambda: baselines.efficiency(stars, periods, curve, RADIUS, rng))
    gap = np.abs(found - expected).max()
    met = theirs / ours >= 100 and gap <= 0.003
    return "Completeness, 3,898 stars", theirs, ours, f"{gap:.4f} in η_disc", "100×, 0.003", met


def replicates(result, rng):
    raw = result.function.raw

    def fast():
        bootstrap._kernel_matrix.cache_clear()
        return koilib.Bootstrap(replace(result.completeness)).debias(raw, 1000, rng)

    ours, found = timed(fast, 7)
    slow = result.completeness, result.detection, raw, 0.15, 1000, rng
    theirs, expected = timed(lambda: baselines.debias(*slow), 3)
    gap = band_difference(expected, found)
    met = theirs / ours >= 20 and gap < 0.3
    return "Bootstrap, 1,000 surveys", theirs, ours, f"{gap:.2f}σ", "20×, 0.3σ", met


def validation(result, rng):
    survey, curve, periods = result.survey, result.detection, koilib.log_flat_periods()
    ours, _ = timed(lambda: koilib.validate(survey, curve, 100, 1000, rng))
    methods = [Completeness.premarginalized, Completeness.individual]
    theirs, gaps = 0.0, []
    for method in methods * 3:
        chosen = method(survey.stars, periods, curve)
        planets = koilib.mock_planets(chosen, koilib.broken_power_law(), rng)
        raw = chosen.raw_rate(planets)
        slow = chosen, curve, raw, 0.2, 1000, rng, method is Completeness.individual
        seconds, expected = timed(lambda slow=slow: baselines.debias(*slow))
        theirs += seconds * 100 / 3
        gaps.append(
            band_difference(expected, koilib.Bootstrap(chosen, 0.2).debias(raw, 20_000, rng))
        )
    met = theirs / ours >= 20 and ours < 30 and max(gaps) < 0.3
    work = "Validation, 100 surveys × 2 methods × 1,000 (baseline: 3 surveys, scaled)"
    return work, theirs, ours, f"{max(gaps):.2f}σ", "20×, 30 s, 0.3σ", met


def transit(result, rng):
    job = real_job("571.02", 1)
    ours, fit = timed(job.run, 3)
    theirs, (chain, tau) = timed(lambda: baselines.transit_chain(fit, job.ephemeris.duration, rng))
    posterior, gaps = fit.posterior, []
    k, b, _ = orbit(chain, posterior.period)
    for slow, fast in ((k, posterior.radius_ratio), (b, posterior.impact)):
        expected = np.percentile(slow, [16, 50, 84])
        gaps.append(np.abs(np.percentile(fast, [16, 50, 84]) - expected).max() / slow.std())
    ours, theirs = 1000 * ours / posterior.effective_samples, 1000 * theirs * tau / k.size
    met = theirs / ours >= 50 and max(gaps) <= 0.2
    work = "Transit fit of KOI-571.02, per 1,000 effective samples"
    return work, theirs, ours, f"{max(gaps):.2f}σ in k and b", "50×, 0.2σ", met


def measure():
    result, rng, rows = koilib.estimate(data="paper"), np.random.default_rng(0), []
    for benchmark in (completeness, replicates, validation, transit):
        work, theirs, ours, gap, target, met = benchmark(result, rng)
        times = duration(theirs), duration(ours), f"{theirs / ours:,.0f}×"
        rows.append([work, *times, gap, target, verdict(met)])
    return table(HEADER, rows)
