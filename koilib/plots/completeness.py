"""The completeness that a run used, with its planets on it."""

import numpy as np
from matplotlib.figure import Figure

from koilib.completeness.recovery import RecoveryGrid
from koilib.core.survey import Survey
from koilib.plots.style import BLACK, PERIOD_LABEL, RADIUS_LABEL, log_axis, panels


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
