"""Figures of false positive probabilities."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from koilib.fpp.scenarios import SCENARIOS
from koilib.fpp.synthesis import Synthesis, offsets
from koilib.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, RED, literal, log_axis, panels

_COLOURS = {"planet": BLUE, "eb": RED, "heb": ORANGE, "beb": GREEN}
_POINTS = 400


def _draw_scenario(ax: Axes, synthesis: Synthesis, kind: str) -> None:
    """Draw a fair sample of a scenario's signals that are about as deep as the candidate."""
    candidate, shape = synthesis.candidate, synthesis.candidate.shape()
    parts = [
        population for name, population in synthesis.populations.items() if name.startswith(kind)
    ]
    weight = np.concatenate(
        [part.weight * np.exp(-0.5 * offsets(candidate, part, shape)[0][0] ** 2) for part in parts]
    )
    duration, shapes = np.concatenate([(part.duration, part.shape) for part in parts], axis=1)
    if weight.sum() > 0:
        steps = (np.arange(_POINTS) + 0.5) / _POINTS * weight.sum()
        chosen = np.searchsorted(np.cumsum(weight), steps)
        ax.scatter(duration[chosen], shapes[chosen], 9, _COLOURS[kind], alpha=0.35, linewidths=0)
    best, down, up = shape
    errors = [[min(down, 1)], [min(up, 1)]]
    ax.errorbar(
        candidate.duration, best, errors, candidate.duration_err, "o", color=BLACK, ms=5, lw=1.2
    )
    chance = sum(p for name, p in synthesis.probability.items() if name.startswith(kind))
    ax.set_title(
        f"{SCENARIOS[kind]}: {chance:.1%}" if chance >= 5e-4 else f"{SCENARIOS[kind]}: under 0.1%"
    )


def scenario_figure(synthesis: Synthesis) -> Figure:
    """Show where a candidate falls among the simulated signals of its depth.

    The synthesis must have been made with ``keep=True``. Each panel of binaries includes those
    at twice the period.
    """
    candidate = synthesis.candidate
    figure, axes = panels(2, 2, height=5.6, sharex=True, sharey=True)
    for ax, kind in zip(axes.flat, _COLOURS, strict=True):
        _draw_scenario(ax, synthesis, kind)
    log_axis(axes[0, 0], subs=(1, 2, 5))
    axes[0, 0].set(xlim=(candidate.duration / 5, candidate.duration * 5), ylim=(0.35, 1))
    figure.supxlabel("Duration (hours)", fontsize="medium")
    figure.supylabel("Shape: from V (0.5) to flat-bottomed (1)", fontsize="medium")
    figure.suptitle(
        f"{literal(candidate.name)}: {candidate.depth:,.0f} ppm every {candidate.period:.3g} days; "
        f"FPP {synthesis.fpp:.2g}",
        fontsize="medium",
    )
    return figure


def reliability_figure(groups: Mapping[str, Sequence[float]]) -> Figure:
    """Draw the share of impostors against the mean FPP, in groups of candidates.

    `groups` holds each group's size as ``n``, its mean FPP as ``fpp`` and its share of impostors
    as ``false``.
    """
    n, fpp, false = (np.asarray(groups[name]) for name in ("n", "fpp", "false"))
    figure, ax = panels(height=4)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", lw=1, label="Perfect calibration")
    error = np.sqrt(fpp * (1 - fpp) / n)
    ax.errorbar(fpp, false, error, fmt="o", color=BLUE, ms=5, label="Mock candidates")
    ax.set(xlabel="Mean FPP of a group", ylabel="Share that are false positives")
    ax.legend(loc="upper left")
    return figure
