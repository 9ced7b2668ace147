"""The comparison of the two estimators at full size: 500 mock surveys of each population."""

from report import table, verdict

import koilib

N_SURVEYS, N_DRAWS = 500, 200


def measure():
    p = koilib.Parameters(data="paper")
    survey, detection = koilib.load(p)
    mock = koilib.Completeness.premarginalized(survey.stars, koilib.log_flat_periods(), detection)
    methods = {
        "wKDE": koilib.wkde_estimator(mock, 0.2, N_DRAWS),
        "Poisson": koilib.poisson_estimator(mock, N_DRAWS),
    }
    rows = []
    for name, truth in koilib.example_populations().items():
        both = koilib.run_trials(mock, truth, methods, N_SURVEYS, p.rng("comparison"), scatter=True)
        coverage = [outcome.mean_coverage(0.7, 3) for outcome in both.values()]
        gain = both["Poisson"].squared_error(0.7, 3) / both["wKDE"].squared_error(0.7, 3)
        shares = [f"{share:.1%}" for share in coverage]
        rows.append(
            [name, *shares, verdict(0.6 <= coverage[1] <= 0.76), f"{gain:.2f}", verdict(gain < 1)]
        )
    header = ["Truth", "Coverage, wKDE", "Coverage, Poisson", "60–76%", "Error ratio", "Below 1"]
    return table(header, rows)
