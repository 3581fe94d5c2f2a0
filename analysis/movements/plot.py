"""Plot gaze over time with its detected events, so that the user can check them by eye."""

import math
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Floats, Geometry
from ..charts import BLUE, GREEN, GREY, ORANGE, RED, Axes
from .events import FAR_OFF_HALF_SCREENS, Detection
from .traces import Trace
from .velocity import SHORTEST_GAP_INTERVALS, SHORTEST_GAP_MS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINE_COLORS = {"x (right)": "black", "y (up)": "#0050a0"}
# Fixations are a thin bar along the bottom of a row. All other events shade its whole height.
_FIXATION_BAR_HEIGHT = 0.04
_SHADE_COLORS = {"saccade": ORANGE, "pso": RED, "blink": BLUE, "lost": "#cc79a7", "artefact": GREY}
_SHADE_ALPHA = 0.45

_ROW_MS = 10_000
_ROWS_PER_PAGE = 6
# A line with many samples is thinned to the extremes of at most this many bins.
_BINS_PER_ROW = 1200


class _Row(NamedTuple):
    """The stretch of one eye's gaze that fills one row of a page."""

    trace: Trace
    detection: Detection
    start_ms: float
    end_ms: float


def require_drawable(out: Path) -> None:
    """Raise InputError unless `out` names a new PDF, PNG or SVG file in a folder that exists."""
    if out.suffix.lower() not in (".pdf", ".png", ".svg"):
        raise InputError(f"{out}: --plot needs a name that ends in .pdf, .png or .svg.")
    if out.exists():
        raise InputError(f"{out} exists and is left as it is. Give --plot a new name.")
    if not out.parent.is_dir():
        raise InputError(f"{out}: cannot be written, as there is no folder {out.parent}.")


def plot_events(
    out: Path, title: str, eyes: Sequence[tuple[Trace, Detection]], geometry: Geometry
) -> None:
    """Plot each eye's gaze and events in the new file `out`.

    A PDF gets as many pages as it takes. A PNG or SVG gets only the first, with a warning.
    """
    from matplotlib.backends.backend_pdf import PdfPages

    pages = _paginate(eyes)
    file_format = out.suffix.lower().removeprefix(".")
    drawing = BytesIO()
    if file_format == "pdf":
        with PdfPages(drawing) as pdf:
            for number, rows in enumerate(pages, 1):
                pdf.savefig(_draw_page(f"{title}, page {number} of {len(pages)}", rows, geometry))
    else:
        if len(pages) > 1:
            title += f", page 1 of {len(pages)}"
            warn(f"{out} shows the first of {len(pages)} pages. Give --plot a .pdf for them all.")
        _draw_page(title, pages[0], geometry).savefig(drawing, format=file_format, dpi=130)
    try:
        with out.open("xb") as file:
            file.write(drawing.getbuffer())
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}.") from None


def _paginate(eyes: Sequence[tuple[Trace, Detection]]) -> list[list[_Row]]:
    """Return the rows of each page. The rows of two eyes are interleaved, in the order of time."""
    rows = [row for trace, detection in eyes for row in _cut_into_rows(trace, detection)]
    rows.sort(key=lambda row: row.start_ms)
    return [rows[first : first + _ROWS_PER_PAGE] for first in range(0, len(rows), _ROWS_PER_PAGE)]


def _cut_into_rows(trace: Trace, detection: Detection) -> Iterator[_Row]:
    """Yield rows of equal length. Each starts at a sample, so long pauses take no room."""
    t_ms = trace.t_ms
    length_ms = min(_ROW_MS, t_ms[-1] - t_ms[0] + detection.interval_ms)
    first = 0
    while first < len(t_ms):
        start_ms = float(t_ms[first])
        end_ms = start_ms + length_ms
        yield _Row(trace, detection, start_ms, end_ms)
        first = int(t_ms.searchsorted(end_ms))


def _draw_page(title: str, rows: Sequence[_Row], geometry: Geometry) -> "Figure":
    from matplotlib.figure import Figure

    width_in = 14
    margins_in = 1.2
    row_height_in = 1.5
    least_plot_height_in = 2.5
    height_in = margins_in + max(least_plot_height_in, row_height_in * len(rows))
    figure = Figure((width_in, height_in))
    # In proportions of the page. The top and bottom margins have a fixed size in inches.
    layout = {
        "left": 0.06,
        "right": 0.98,
        "top": 1 - 0.65 / height_in,
        "bottom": 0.55 / height_in,
        "hspace": 0.25,
    }
    row_axes = figure.subplots(len(rows), squeeze=False, gridspec_kw=layout)[:, 0]
    for axes, row in zip(row_axes, rows, strict=True):
        _draw_row(axes, row, geometry)
    row_axes[-1].set_xlabel("Time on the recording's clock (s)")
    figure.text(layout["left"], 1 - 0.25 / height_in, title, parse_math=False)
    _draw_legend_above(row_axes[0])
    return figure


def _draw_legend_above(axes: Axes) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    lines = [Line2D([], [], color=color, label=name) for name, color in _LINE_COLORS.items()]
    bar = Patch(color=GREEN, label="fixation (bar)")
    shades = [
        Patch(color=color, alpha=_SHADE_ALPHA, label=kind) for kind, color in _SHADE_COLORS.items()
    ]
    handles = [*lines, bar, *shades]
    axes.legend(
        handles=handles, ncols=len(handles), loc="lower right", bbox_to_anchor=(1, 1), frameon=False
    )


def _draw_row(axes: Axes, row: _Row, geometry: Geometry) -> None:
    """Draw horizontal and vertical gaze against time, with the events of that stretch."""
    trace = row.trace
    start, stop = trace.t_ms.searchsorted([row.start_ms, row.end_ms]).tolist()
    t_s = trace.t_ms[start:stop] / 1000
    points_deg = geometry.to_deg(trace.points_px[start:stop])
    t_s, points_deg = _break_lines_at_gaps(t_s, points_deg, row.detection.interval_ms)
    for values_deg, color in zip(points_deg.T, _LINE_COLORS.values(), strict=True):
        axes.plot(*_thin(t_s, values_deg), color=color, linewidth=0.6)
    _draw_events(axes, row, start, stop)
    axes.set(
        xlim=(row.start_ms / 1000, row.end_ms / 1000), ylim=_gaze_limits_deg(points_deg, geometry)
    )
    axes.set_ylabel(f"{trace.eye} eye\nGaze (°)" if trace.eye else "Gaze (°)")
    axes.ticklabel_format(style="plain", useOffset=False)


def _break_lines_at_gaps(
    t_s: Floats, points_deg: Floats, interval_ms: float
) -> tuple[Floats, Floats]:
    """Return the samples with a NaN point in each gap in time, so that no line crosses it."""
    longest_step_s = max(SHORTEST_GAP_MS / 1000, SHORTEST_GAP_INTERVALS / 1000 * interval_ms)
    after_gap = np.flatnonzero(np.diff(t_s) > longest_step_s) + 1
    return (
        np.insert(t_s, after_gap, t_s[after_gap]),
        np.insert(points_deg, after_gap, np.nan, axis=0),
    )


def _draw_events(axes: Axes, row: _Row, start: int, stop: int) -> None:
    """Draw a bar or a shade for each event that overlaps the samples `start:stop`."""
    spans_by_kind: dict[str, list[tuple[float, float]]] = {}
    for event in row.detection.events:
        if event.start < stop and event.stop > start:
            onset_s, offset_s = row.trace.t_ms[[event.start, event.stop - 1]] / 1000
            duration_s = offset_s - onset_s + row.detection.interval_ms / 1000
            spans_by_kind.setdefault(event.kind, []).append((onset_s, duration_s))
    for kind, spans_s in spans_by_kind.items():
        is_fixation = kind == "fixation"
        axes.broken_barh(
            spans_s,
            (0, _FIXATION_BAR_HEIGHT if is_fixation else 1),
            # Heights are proportions of the row, and not degrees.
            transform=axes.get_xaxis_transform(),
            facecolor=GREEN if is_fixation else _SHADE_COLORS[kind],
            alpha=1 if is_fixation else _SHADE_ALPHA,
        )


def _gaze_limits_deg(points_deg: Floats, geometry: Geometry) -> tuple[float, float]:
    """Return the limits of the y axis. They ignore far-off gaze, which would flatten the rest."""
    screen_edge_deg = geometry.to_deg(np.divide(geometry.size_px, 2)).max()
    plausible_deg = points_deg[np.abs(points_deg) < FAR_OFF_HALF_SCREENS * screen_edge_deg]
    low_deg, high_deg = (plausible_deg.min(), plausible_deg.max()) if len(plausible_deg) else (0, 0)
    padding_deg = max(1, 0.12 * (high_deg - low_deg))
    return low_deg - padding_deg, high_deg + padding_deg


def _thin(t_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return a line with fewer points: each bin's minimum and maximum, so that no spike is lost."""
    if len(t_s) <= 2 * _BINS_PER_ROW:
        return t_s, values
    bin_starts = np.arange(0, len(t_s), math.ceil(len(t_s) / _BINS_PER_ROW))
    minima = np.minimum.reduceat(values, bin_starts)
    maxima = np.maximum.reduceat(values, bin_starts)
    return np.repeat(t_s[bin_starts], 2), np.column_stack([minima, maxima]).ravel()
