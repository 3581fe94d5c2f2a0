"""Charts of a run. Matplotlib is loaded only when one is drawn."""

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
    # For annotations. Matplotlib is slow to import, and only drawing needs it.
    Axes = object

# Okabe and Ito's colours: told apart with any colour vision, on white and on black.
BLUE, ORANGE, GREEN, RED, GREY = "#56a0d9", "#e69f00", "#009e73", "#d55e00", "#8c8c8c"


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    draw: "Callable[[Axes], None]"
    size_in: tuple[float, float] = (5.2, 4.4)

    def figure(self, size_in: tuple[float, float]) -> "Figure":
        from matplotlib.figure import Figure

        figure = Figure(size_in, dpi=100, layout="constrained")
        axes = figure.add_subplot()
        axes.set_title(self.title, loc="left", fontsize=11)
        axes.spines[["top", "right"]].set_visible(False)
        self.draw(axes)
        return figure


def legend_below(axes: Axes, columns: int = 3, title: str = "") -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            title=title or None,
            title_fontsize=9,
        )


def panels(axes: Axes, count: int, columns: int, *, shared: bool = True) -> "list[Axes]":
    """Replace a chart's axes with a grid of `count`."""
    figure = axes.figure
    figure.suptitle(axes.get_title("left"), x=0.01, ha="left", fontsize=11)
    axes.remove()
    rows = -(-count // columns)
    grid = list(figure.subplots(rows, columns, sharex=shared, sharey=shared, squeeze=False).flat)
    for place, panel in enumerate(grid):
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_visible(place < count)
    return grid[:count]


def label_degrees(axes: Axes) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel("Azimuth from fixation (°)")
    axes.set_ylabel("Elevation (°)")


def closed(points: ArrayLike) -> Floats:
    """The x and the y of a polygon, for `plot`."""
    corners = np.asarray(points, dtype=float)
    return np.vstack([corners, corners[:1]]).T
