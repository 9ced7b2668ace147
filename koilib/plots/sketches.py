"""Drawings of the method's ideas. They hold no data, and are not to scale."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon

from koilib.plots.style import BLACK, BLUE, GREY, ORANGE, RED, panels

_Point = tuple[float, float]


def _arrow(ax: Axes, start: _Point, end: _Point, style: str = "-|>", colour: str = BLACK) -> None:
    shape = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=shape)


def transit_geometry() -> Figure:
    """Return an orbit seen from the side, and the band of directions from which it transits."""
    figure, ax = panels(height=3.3)
    distance, star, far = 2.6, 0.5, 5.0
    angle = np.arcsin(star / distance)  # of the lines from the planet that graze the star
    spread = (far - distance) * np.tan(angle)
    touch = star * np.sin(angle), star * np.cos(angle)
    shadow = [(distance, 0), (far, spread), (far, -spread)]
    ax.add_patch(Polygon(shadow, color=BLUE, alpha=0.25, linewidth=0))
    for side in (1, -1):
        ax.plot([touch[0], far], [side * touch[1], -side * spread], color=BLUE, linewidth=1)
    ax.add_patch(Circle((0, 0), star, color=ORANGE))
    ax.plot([0, distance], [0, 0], "--", color=GREY, linewidth=1)
    ax.add_patch(Circle((distance, 0), 0.07, color=BLACK, zorder=3))
    _arrow(ax, (0, 0), (0, star), "<->")
    ax.text(-0.06, star / 2, r"$R_\bigstar$", ha="right", va="center")
    _arrow(ax, (0, -0.75), (distance, -0.75), "<->")
    ax.text(distance / 2, -0.82, "orbital distance $a$", ha="center", va="top")
    ax.text(0, star + 0.1, "Star", ha="center")
    ax.text(distance, 0.2, "Planet", ha="center")
    _arrow(ax, (far - 0.15, -0.92 * spread), (far - 0.15, 0.92 * spread), "<->")
    ax.text(far - 0.25, 0, r"angle $2R_\bigstar/a$", ha="right", va="center")
    for height, words, colour in ((0.0, "sees a transit", BLUE), (1.05, "sees none", RED)):
        ax.plot(far + 0.3, height, "<", color=colour, markersize=10)
        ax.text(far + 0.5, height, f"This observer\n{words}", color=colour, va="center")
    ax.plot([distance, far + 0.2], [0, 1.01], ":", color=RED, linewidth=1.2)
    ax.set(xlim=(-0.7, 7.0), ylim=(-1.2, 1.4), aspect="equal")
    ax.axis("off")
    return figure


def two_chords() -> Figure:
    """Return a small planet crossing a star's centre, and a larger one crossing near its limb."""
    figure, axes = panels(1, 2, 3.3)
    cases = (
        (0.0, 0.12, "Small $b$: a bright background,\nand a quick crossing of the edge"),
        (0.8, 0.14, "Large $b$: a dim background,\nand a slow, slanting crossing"),
    )
    for ax, (b, k, title) in zip(axes, cases, strict=True):
        for size in np.linspace(1, 0.05, 40):
            shade = (1, 0.86 - 0.3 * size**3, 0.55 - 0.45 * size**3)
            ax.add_patch(Circle((0, 0), size, color=shade))
        ax.plot([-1.5, 1.5], [-b, -b], "--", color=GREY, linewidth=1, zorder=2)
        ax.add_patch(Circle((0, -b), k, color=BLACK, zorder=3))
        touching, inside = (-np.sqrt((1 + side * k) ** 2 - b**2) for side in (1, -1))
        for x in (touching, inside):
            ax.add_patch(Circle((x, -b), k, edgecolor=BLACK, fill=False, zorder=3))
        ax.plot([touching, inside], [-b, -b], color=BLUE, linewidth=4, solid_capstyle="butt")
        ax.set(title=title, xlim=(-1.5, 1.5), ylim=(-1.05, 1.05), aspect="equal")
        ax.axis("off")
    return figure


def copies_of_a_planet() -> Figure:
    """Return what one small detection stands for, at its own period and at every period."""
    figure, axes = panels(1, 2, 3.2, sharey=True)
    period = np.linspace(0, 1, 50)
    limit, found = 0.16 + 0.5 * period, (0.17, 0.38)
    for ax, title in zip(axes, ("Copies at its own period", "Copies at every period"), strict=True):
        ax.fill_between(period, 0, limit, color=GREY, alpha=0.3, linewidth=0)
        ax.text(0.97, 0.06, "too weak to find", ha="right")
        ax.text(0.03, 0.88, "can be found")
        ax.plot(*found, "o", color=BLACK, zorder=3)
        ax.text(found[0], found[1] + 0.1, "detection", ha="center")
        ax.set(title=title, xlabel="Longer period →", xticks=[], yticks=[])
        ax.set(xlim=(0, 1), ylim=(0, 1))
    ring: dict[str, Any] = {"marker": "o", "linestyle": "", "color": BLUE, "fillstyle": "none"}
    axes[0].plot(*found, markersize=14, **ring)
    axes[0].text(0.75, found[1], "not counted", color=RED, ha="center", va="center")
    copies = np.linspace(0.07, 0.95, 10)
    axes[1].plot(copies, np.full_like(copies, found[1]), markersize=8, **ring)
    axes[1].text(0.75, found[1] - 0.12, "counted", color=BLUE, ha="center", va="center")
    axes[0].set(ylabel="Larger planet →")
    return figure


#: Each step of the method: its column and row, its section, and its words.
_STEPS = {
    "stars": (0, 0, "§3", "Stars searched\nsize, mass, noise"),
    "candidates": (2, 0, "§3", "Candidates found\nperiods, light curves"),
    "completeness": (0, 1, "§3.2", "Completeness\nthe share that is found"),
    "periods": (1, 1, "§3.1", "Periods\nhow orbits are spread"),
    "planets": (2, 1, "§3.3, §3.4", "Each candidate\nhow big? how likely real?"),
    "weights": (1, 2, "§2.1", "Weights\nplanets per detection"),
    "bootstrap": (0, 3, "§2.2", "Bootstrap\nsimulated surveys"),
    "wkde": (1, 3, "§2.2", "wKDE\nweighted bumps, added"),
    "result": (0, 4, "§3.5, §4", "Radius function\nde-biased, with errors"),
    "tests": (2, 4, "§5", "Tests\ndoes the method work?"),
}
_FLOW = (
    ("stars", "completeness"),
    ("stars", "periods"),
    ("candidates", "periods"),
    ("candidates", "planets"),
    ("periods", "completeness"),
    ("completeness", "weights"),
    ("planets", "weights"),
    ("weights", "wkde"),
    ("planets", "wkde"),
    ("wkde", "bootstrap"),
    ("completeness", "bootstrap"),
    ("bootstrap", "result"),
    ("result", "tests"),
)


def method_diagram() -> Figure:
    """Return the paper's method as a flow chart, with the section that treats each step."""
    figure, ax = panels(height=5.6)
    width, height = 0.84, 0.64
    fills = {"stars": GREY, "candidates": GREY, "result": ORANGE}
    for name, (x, y, section, words) in _STEPS.items():
        box = FancyBboxPatch(
            (x - width / 2, y - height / 2),
            width,
            height,
            boxstyle="round,pad=0,rounding_size=0.04",
        )
        box.set(facecolor=fills.get(name, BLUE), alpha=0.22, linewidth=0)
        ax.add_patch(box)
        title, detail = words.split("\n")
        ax.text(x, y - 0.17, title, ha="center", va="center", weight="bold")
        ax.text(x, y + 0.02, detail, ha="center", va="center", size=10)
        ax.text(x, y + 0.2, section, ha="center", va="center", size=10, color=BLUE)
    for source, target in _FLOW:
        (x0, y0), (x1, y1) = _STEPS[source][:2], _STEPS[target][:2]
        side = float(np.sign(x1 - x0))
        if y0 == y1:
            _arrow(ax, (x0 + side * width / 2, y0), (x1 - side * width / 2, y1))
        elif side and y1 - y0 > 1:  # goes round the row between
            _arrow(ax, (x0, y0 + height / 2), (x1 - side * width / 2, y1))
        else:
            _arrow(ax, (x0 + side * 0.2, y0 + height / 2), (x1 - side * 0.2, y1 - height / 2))
    ax.set(xlim=(-0.45, 2.45), ylim=(4.36, -0.36))
    ax.axis("off")
    return figure
