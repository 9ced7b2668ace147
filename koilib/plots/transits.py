"""Figures of a transit fit."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from koilib.core.types import Array
from koilib.plots.style import BLUE, GREY, RED, WIDTH, literal, panels

if TYPE_CHECKING:
    from koilib.transits.fit import TransitFit
    from koilib.transits.posterior import Posterior


def folded_figure(fit: "TransitFit") -> Figure:
    """Return a folded transit with its best fit, above the residuals."""
    windows = fit.windows
    exposure, hours = float(np.median(windows.exposure)), 24 * windows.offset
    residual = windows.flux - fit.model(windows.offset, windows.exposure)
    figure, (top, bottom) = panels(2, 1, 4.8, sharex=True, height_ratios=(3, 1))
    edges = np.linspace(hours.min(), hours.max(), 31)
    weight = np.histogram(hours, edges, weights=windows.error**-2.0)[0]

    def binned(values: Array) -> Array:
        total = np.histogram(hours, edges, weights=values / windows.error**2)[0]
        return total[weight > 0] / weight[weight > 0]

    top.plot(hours, 1e6 * (windows.flux - 1), ".", color=GREY, ms=2, alpha=0.5, label="Exposures")
    for ax, values in ((top, windows.flux - 1), (bottom, residual)):
        error = 1e6 / np.sqrt(weight[weight > 0])
        ax.errorbar(
            binned(hours), 1e6 * binned(values), error, fmt="o", color=BLUE, ms=4, label="Binned"
        )
    fine = np.linspace(windows.offset.min(), windows.offset.max(), 500)
    top.plot(
        24 * fine, 1e6 * (fit.model(fine, exposure) - 1), color=RED, label="Best fit", zorder=5
    )
    bottom.axhline(0, color=RED, linewidth=1)
    top.set(ylabel="Change in flux (ppm)", title=literal(fit.posterior.name))
    top.legend(loc="lower right")
    bottom.set(xlabel="Hours from mid-transit", ylabel="Residual\n(ppm)")
    return figure


def corner_figure(posterior: "Posterior") -> Figure:
    """Return the corner plot of a posterior."""
    import corner

    samples = {
        r"$R_p / R_\star$": posterior.radius_ratio,
        "Impact parameter": posterior.impact,
        "Duration (h)": posterior.duration,
        "Epoch shift (min)": 1440 * (posterior.epoch - np.median(posterior.epoch)),
    }
    figure = Figure((WIDTH, WIDTH))
    corner.corner(
        np.column_stack(list(samples.values())),
        labels=list(samples),
        range=[np.percentile(each, [0, 99]) + np.array([0, 1e-9]) for each in samples.values()],
        quantiles=(0.16, 0.5, 0.84),
        levels=(0.68, 0.95),
        color=BLUE,
        smooth=0.8,
        max_n_ticks=4,
        labelpad=0.1,
        quiet=True,
        fig=figure,
    )
    figure.subplots_adjust(left=0.13, bottom=0.13, right=0.98, top=0.98)
    return figure
