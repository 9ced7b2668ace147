"""The authors' radius function, drawn beside ours. It needs the `paper` data set."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from koilib.core.radius_function import RadiusFunction
from koilib.datasets.paper_planets import published_radius_function
from koilib.plots import GREEN, rate_figure


def draw_published(ax: Axes) -> None:
    """Draw the authors' radius function and band, from the `paper` data set."""
    table = published_radius_function()
    ax.plot(table.radius, table.rate, "--", color=GREEN, label="Morton & Swift (2014)")
    for edge, label in ((table.low, "their band"), (table.high, None)):
        ax.plot(table.radius, edge, ":", color=GREEN, linewidth=1, label=label)


def function_figure(function: RadiusFunction, published: bool = False) -> Figure:
    """Return the plain figure of a radius function, with the authors' if asked."""
    figure = rate_figure(function)
    if published:
        ax = figure.axes[0]
        draw_published(ax)
        ax.set_ylim(0, 1.05 * ax.dataLim.ymax)
        ax.legend()
    return figure
