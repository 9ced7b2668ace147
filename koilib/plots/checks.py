"""The two figures by which a user checks a run: its counts, and its completeness."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import gammaincinv

from koilib.completeness.recovery import RecoveryGrid
from koilib.core.statistics import PERCENTILES
from koilib.core.survey import Survey
from koilib.occurrence.counts import Histogram
from koilib.plots.style import BLACK, BLUE, PERIOD_LABEL, RADIUS_LABEL, log_axis, panels


def counts_figure(by_period: Histogram, by_radius: Histogram) -> Figure:
    """Return a figure of the two histograms of `Result.histograms`, with Poisson 68% errors."""
    figure, axes = panels(1, 2, 3.6)
    for ax, (edges, seen, expected), label, ticks in (
        (axes[0], by_period, PERIOD_LABEL, (1, 3)),
        (axes[1], by_radius, RADIUS_LABEL, (1, 2, 5)),
    ):
        low = np.nan_to_num(gammaincinv(seen, PERCENTILES[0] / 100))
        high = gammaincinv(seen + 1, PERCENTILES[-1] / 100)
        ax.stairs(expected, edges, color=BLUE, linewidth=2, label="Predicted by the fit")
        centres, errors = np.sqrt(edges[1:] * edges[:-1]), np.abs([seen - low, high - seen])
        ax.errorbar(centres, seen, errors, fmt="o", color=BLACK, ms=4, lw=1, label="Seen")
        ax.set(xlabel=label, ylim=(0, None))
        log_axis(ax, subs=ticks)
    axes[0].set_ylabel("Planets detected")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def completeness_figure(grid: RecoveryGrid, survey: Survey) -> Figure:
    """Return a map of the share of transiting planets found, with the survey's candidates."""
    planets = survey.planets
    period = np.geomspace(survey.min_period, survey.max_period, 100)
    radius = np.geomspace(
        planets.radius.min(initial=0.4) / 1.2, planets.radius.max(initial=8) * 1.2, 100
    )
    figure, ax = panels()
    efficiency = grid(period, radius[:, None])
    mesh = ax.contourf(period, radius, efficiency, np.linspace(0, 1, 11), cmap="cividis")
    figure.colorbar(mesh, ax=ax, label="Share of transiting planets found")
    if grid.rough is not None:
        rough = RecoveryGrid(grid.period, grid.radius, grid.rough)(period, radius[:, None])
        ax.contourf(period, radius, rough, [0.5, 2], colors="white", alpha=0.4, hatches=["//"])
        ax.set_title("Hatched: blank, or too few injections")
    ax.plot(planets.period, planets.radius, "o", ms=4, color="white", mec=BLACK, mew=0.8)
    ax.set(xlabel=PERIOD_LABEL, ylabel=RADIUS_LABEL)
    log_axis(ax)
    log_axis(ax, "y", (1, 2, 5))
    return figure
