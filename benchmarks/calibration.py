"""Do the transit fit's 68% intervals hold the truth 68% of the time?"""

import numpy as np
from report import duration, table, timed, verdict

import koilib
from koilib.core.constants import LONG_CADENCE

N_INJECTIONS, DAYS = 200, 500


def injection(rng):
    """Return a fit of a random transit across an M dwarf, and its true radius ratio and b."""
    period, k, snr = np.exp(rng.uniform(np.log([2, 0.015, 12]), np.log([40, 0.08, 80])))
    b = rng.uniform(0, 1)
    hours = float(koilib.transit_duration(period, koilib.scaled_distance(period, 0.5, 0.5), k, b))
    ephemeris = koilib.Ephemeris(period, 132 + period * rng.random(), hours)
    points = DAYS / period * hours / 24 / LONG_CADENCE
    noise = 1e6 * koilib.mean_depth(k, b, 0.4, 0.28) * np.sqrt(points) / snr
    curve = koilib.simulate_light_curve(ephemeris, k, b, float(noise), rng, days=DAYS)
    seed = int(rng.integers(2**31))
    return koilib.FitJob("injected", curve, ephemeris, limb_darkening=(0.4, 0.28), seed=seed), (
        k,
        b,
    )


def measure():
    rng, held, seconds, converged = np.random.default_rng(0), [], [], 0
    for _ in range(N_INJECTIONS):
        job, truths = injection(rng)
        try:
            took, fit = timed(job.run)
        except koilib.InputError:
            continue
        samples = [fit.posterior.radius_ratio, fit.posterior.impact]
        low, high = np.percentile(samples, [16, 84], axis=1)
        held.append((low <= truths) & (truths <= high))
        seconds.append(took)
        converged += fit.posterior.converged
    rows = [
        ["Fitted, and converged", f"{len(held)} and {converged} of {N_INJECTIONS}", "–", ""],
        *(
            [
                f"Interval holds the true {name}",
                f"{share:.0%}",
                "58–78%",
                verdict(0.58 <= share <= 0.78),
            ]
            for name, share in zip(("radius ratio", "b"), np.mean(held, axis=0), strict=True)
        ),
        [
            "Median time to fit",
            duration(np.median(seconds)),
            "30 s",
            verdict(np.median(seconds) < 30),
        ],
        ["Longest", duration(max(seconds)), "–", ""],
    ]
    return table(["Injected transits", "Result", "Target", ""], rows)
