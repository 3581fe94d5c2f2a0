"""Gaze over time with its events, to check them by eye."""

import math
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Floats, Geometry
from ..charts import BLUE, GREEN, GREY, ORANGE, RED, Axes
from .events import Detection
from .traces import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHADES = {"saccade": ORANGE, "pso": RED, "blink": BLUE, "lost": "#cc79a7", "artefact": GREY}
_LINES = {"x (right)": "black", "y (up)": "#0050a0"}
_ROW_MS = 10_000
_ROWS = 6
_BINS = 1200


class _Row(NamedTuple):
    label: str
    trace: Trace
    found: Detection
    start_ms: float
    length_ms: float


def require_drawable(out: Path) -> None:
    if out.suffix.lower() not in (".pdf", ".png", ".svg"):
        raise InputError(f"{out}: --plot needs a name that ends in .pdf, .png or .svg.")
    if out.exists():
        raise InputError(f"{out} exists and is left as it is. Give --plot a new name.")
    if not out.parent.is_dir():
        raise InputError(f"{out}: cannot be written, as there is no folder {out.parent}.")


def plot_events(
    out: Path, title: str, pairs: Sequence[tuple[Trace, Detection]], geometry: Geometry
) -> None:
    """A PDF gets as many pages as it takes. A picture gets the first page of them."""
    from matplotlib.backends.backend_pdf import PdfPages

    rows = []
    for trace, found in pairs:
        first_ms, label = trace.t_ms[0], f"{trace.eye} eye\n" if trace.eye else ""
        length_ms = min(_ROW_MS, trace.t_ms[-1] - first_ms + found.step_ms)
        at = 0
        while at < len(trace.t_ms):
            rows.append(_Row(label, trace, found, float(trace.t_ms[at]), length_ms))
            at = int(trace.t_ms.searchsorted(trace.t_ms[at] + length_ms))
    rows.sort(key=lambda row: row.start_ms)
    pages = [rows[at : at + _ROWS] for at in range(0, len(rows), _ROWS)]
    drawn, kind = BytesIO(), out.suffix.lower()[1:]
    if kind == "pdf":
        with PdfPages(drawn) as pdf:
            for number, page in enumerate(pages, 1):
                pdf.savefig(_page(f"{title}, page {number} of {len(pages)}", page, geometry))
    else:
        if len(pages) > 1:
            title += f", page 1 of {len(pages)}"
            warn(f"{out} shows the first of {len(pages)} pages. Give --plot a .pdf for them all.")
        _page(title, pages[0], geometry).savefig(drawn, format=kind, dpi=130)
    try:
        with out.open("xb") as file:
            file.write(drawn.getbuffer())
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}.") from None


def _page(title: str, rows: Sequence[_Row], geometry: Geometry) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    height_in = 1.2 + max(2.5, 1.5 * len(rows))
    figure = Figure((14, height_in))
    margins = {"left": 0.06, "right": 0.98, "top": 1 - 0.65 / height_in, "bottom": 0.55 / height_in}
    grid = figure.subplots(len(rows), squeeze=False, gridspec_kw=margins | {"hspace": 0.25})[:, 0]
    for axes, row in zip(grid, rows, strict=True):
        _draw(axes, row, geometry)
    grid[-1].set_xlabel("Time on the recording's clock (s)")
    figure.text(0.06, 1 - 0.25 / height_in, title, parse_math=False)
    keys = [
        *(Line2D([], [], color=color, label=name) for name, color in _LINES.items()),
        Patch(color=GREEN, label="fixation (bar)"),
        *(Patch(color=color, alpha=0.45, label=kind) for kind, color in _SHADES.items()),
    ]
    grid[0].legend(handles=keys, ncols=8, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def _draw(axes: Axes, row: _Row, geometry: Geometry) -> None:
    trace, end_ms = row.trace, row.start_ms + row.length_ms
    first, last = trace.t_ms.searchsorted([row.start_ms, end_ms]).tolist()
    t_s, points_deg = trace.t_ms[first:last] / 1000, geometry.to_deg(trace.points_px[first:last])
    # No line is drawn across a hole in time.
    holes = np.flatnonzero(np.diff(t_s) > max(0.015, 0.0025 * row.found.step_ms)) + 1
    t_s, points_deg = np.insert(t_s, holes, t_s[holes]), np.insert(points_deg, holes, np.nan, 0)
    for values, color in zip(points_deg.T, _LINES.values(), strict=True):
        axes.plot(*_thinned(t_s, values), color=color, linewidth=0.6)
    bars: dict[str, list[tuple[float, float]]] = {}
    for event in row.found.events:
        if event.start < last and event.stop > first:
            onset_s, offset_s = trace.t_ms[[event.start, event.stop - 1]] / 1000
            length_s = offset_s - onset_s + row.found.step_ms / 1000
            bars.setdefault(event.kind, []).append((onset_s, length_s))
    for kind, own in bars.items():
        height, alpha = (1, 0.45) if kind in _SHADES else (0.04, 1)
        shade = _SHADES.get(kind, GREEN)
        across = axes.get_xaxis_transform()
        axes.broken_barh(own, (0, height), transform=across, facecolor=shade, alpha=alpha)
    # Gaze far off the screen would flatten the rest.
    edge_deg = 1.25 * geometry.to_deg(np.divide(geometry.size_px, 2)).max()
    shown = points_deg[np.abs(points_deg) < edge_deg]
    low, high = (shown.min(), shown.max()) if len(shown) else (0, 0)
    pad = max(1, 0.12 * (high - low))
    axes.set(xlim=(row.start_ms / 1000, end_ms / 1000), ylim=(low - pad, high + pad))
    axes.set_ylabel(f"{row.label}Gaze (°)")
    axes.ticklabel_format(style="plain", useOffset=False)


def _thinned(t_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The extremes of each bin, so that no spike is lost."""
    if len(t_s) <= 2 * _BINS:
        return t_s, values
    starts = np.arange(0, len(t_s), math.ceil(len(t_s) / _BINS))
    extremes = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return np.repeat(t_s[starts], 2), np.column_stack(extremes).ravel()
