"""What all charts of a run share. Matplotlib is loaded only when one is drawn."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..engine.geometry import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure
else:
    # A placeholder for annotations. Matplotlib is slow to import, and only drawing needs it.
    Axes = object

# Okabe and Ito's colours: told apart with any colour vision, on white and on black.
BLUE = "#56a0d9"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
GREY = "#8c8c8c"


@dataclass(frozen=True)
class Chart:
    """A chart that has not been drawn yet, for a report or the experimenter's window."""

    # The name of its file, without the suffix.
    name: str
    title: str
    # Plots the data on the axes that it is given.
    draw: "Callable[[Axes], None]"
    # Its width and height in a report, in inches.
    size_in: tuple[float, float] = (5.2, 4.4)

    def figure(self, size_in: tuple[float, float]) -> "Figure":
        """Draw the chart on a new figure of this width and height in inches, and return that."""
        from matplotlib.figure import Figure

        figure = Figure(size_in, dpi=100, layout="constrained")
        axes = figure.add_subplot()
        axes.set_title(self.title, loc="left", fontsize=11)
        _hide_top_and_right_spines(axes)
        self.draw(axes)
        return figure


def legend_below(axes: Axes, columns: int = 3, title: str = "") -> None:
    """Put a legend under the figure, if anything on these axes has a label."""
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        axes.figure.legend(
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            title=title or None,
            title_fontsize=9,
        )


def panels(axes: Axes, count: int, columns: int, *, shared: bool = True) -> "list[Axes]":
    """Replace a chart's axes with a grid of `count` panels, and return them row by row.

    If `shared`, all panels have the same limits. The chart's title moves above the grid.
    """
    figure = axes.figure
    figure.suptitle(axes.get_title("left"), x=0.01, ha="left", fontsize=11)
    axes.remove()
    rows = math.ceil(count / columns)
    grid = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for index, panel in enumerate(grid):
        _hide_top_and_right_spines(panel)
        panel.set_visible(index < count)
    return grid[:count]


def label_degrees(axes: Axes) -> None:
    """Label the axes as the visual field, with a degree equally long on both."""
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel("Azimuth from fixation (°)")
    axes.set_ylabel("Elevation (°)")


def closed_outline(points: ArrayLike) -> Floats:
    """Return a polygon of shape (n, 2) as a closed line for `plot`: x and y, shape (2, n + 1)."""
    corners = np.asarray(points, dtype=float)
    return np.vstack([corners, corners[:1]]).T


def _hide_top_and_right_spines(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
