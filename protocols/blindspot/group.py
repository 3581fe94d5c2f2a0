"""The report on several maps: Table 2 and Figures 5 and 6 of Ling et al. (2021)."""

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, stdev

import numpy as np

from ...analysis.charts import BLUE, ORANGE, Axes, Chart, closed, legend_below, panels
from ...analysis.report.parts import Section, Sheet
from ...engine.errors import InputError
from ...engine.frame import Result
from ...engine.geometry import ellipse_outline
from .group_stats import MEASURES, Block, average, between_observers, of_observer, read_blocks
from .validation import fit_sigmoid, sigmoid

Observers = dict[str, list[Block]]
_MOST_PANELS = 60


def group_sections(results: list[Result], tables: list[Path]) -> list[Section]:
    mapped = [result for result in results if result["blind_spot"]]
    warnings = [
        f"{r['folder']} has no map, and is left out." for r in results if not r["blind_spot"]
    ]
    warnings += [f"{r['folder']}: {words}" for r in mapped for words in r["warnings"]]
    both_eyes = len({result["eye"] for result in mapped}) > 1
    blocks = [_block(result, both_eyes) for result in mapped]
    blocks += [block for table in tables for block in read_blocks(table)]
    if not blocks:
        raise InputError("None of these runs has mapped a blind spot.")
    observers: Observers = {}
    for block in sorted(blocks, key=lambda block: _in_natural_order(block.observer)):
        observers.setdefault(block.observer, []).append(block)
    return [
        Section("", warnings=warnings),
        _table(observers),
        _maps(observers),
        _curves(observers),
        Section(
            "Blocks",
            sheets=[
                Sheet(
                    ("observer", "session", *MEASURES),
                    [
                        (b.observer, b.session, *b.values_deg)
                        for own in observers.values()
                        for b in own
                    ],
                    "blocks",
                )
            ],
        ),
    ]


def _in_natural_order(label: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label)


def _block(result: Result, both_eyes: bool) -> Block:
    spot, scaling = result["blind_spot"], result["scaling"]
    mirror = np.array([1 if result["eye"] == "right" else -1, 1])
    geometry = result["settings"].rig.geometry
    raw_deg = geometry.to_deg(spot["raw_vertices_px"], tuple(result["fixation_px"]))
    shares = zip(scaling["scales"], scaling["visibility"], strict=True) if scaling else ()
    return Block(
        f"{result['participant']}" + (f" ({result['eye']})" if both_eyes else ""),
        result["session"],
        (*(mirror * spot["center_deg"]).tolist(), spot["width_deg"], spot["height_deg"]),
        (mirror * raw_deg).tolist(),
        (mirror * spot["contour_deg"]).tolist(),
        {round(scale, 2): share for scale, share in shares if share is not None},
    )


def _table(observers: Observers) -> Section:
    rows = [of_observer(blocks) for blocks in observers.values()]
    mean, spread = average(rows), between_observers(rows)
    named = [*zip(observers, rows, strict=True), ("Average", mean)]

    def sheet(name: str, *starts: str) -> Sheet:
        keys = [key for key in mean if key.startswith(starts)]
        return Sheet(["observer", *keys], [[n, *(row[k] for k in keys)] for n, row in named], name)

    words = (
        f"Over {len(rows)} observers and {mean['blocks']} blocks, the centre was "
        f"{mean['temporal mean']:.2f}° temporal and {mean['up mean']:.2f}° up, and the size "
        f"{mean['width mean']:.2f}° \u00d7 {mean['height mean']:.2f}°. "
    )
    if len(rows) > 1:
        words += "Between observers their SDs were {:.2f}°, {:.2f}°, {:.2f}° and {:.2f}°. ".format(
            *spread.values()
        )
    words += (
        "All figures are degrees. Stdist is the RMS distance from the mean; its sum is over the "
        "four cardinal vertices. The average has the mean of means, the range of all blocks, and "
        "the RMS of each spread."
    )
    sheets = [
        sheet("table2-location", "blocks", "temporal", "up", "centre", "distance"),
        sheet("table2-size", "width", "height", "raw", "final"),
    ]
    return Section("Location and size (Table 2)", words, sheets=sheets)


def _maps(observers: Observers) -> Section:
    shown = dict(list(observers.items())[:_MOST_PANELS])
    columns = min(4, len(shown))
    size_in = (max(4.5, 2.6 * columns), 1 + 2.5 * math.ceil(len(shown) / columns))
    chart = Chart("figure5", "Each block's map", partial(_draw_maps, shown, columns), size_in)
    rows = [
        (name, number, block.session, stage, x, y)
        for name, blocks in observers.items()
        for number, block in enumerate(blocks, 1)
        for stage, points in (
            ("centre", [block.values_deg[:2]]),
            ("raw", block.raw_deg),
            ("final", block.final_deg),
        )
        for x, y in points
    ]
    points = Sheet(
        ("observer", "block", "session", "point", "temporal", "up"), rows, "figure5", False
    )
    words = (
        "Dashed: before the staircases. Solid: after. A block known only by its size is an ellipse."
    )
    if len(shown) < len(observers):
        words += f" The first {len(shown)} observers are drawn; figure5.csv has all."
    return Section("Maps (Figure 5)", words, [chart], [points])


def _draw_maps(observers: Observers, columns: int, axes: Axes) -> None:
    figure = axes.figure
    for panel, name in zip(panels(axes, len(observers), columns), observers, strict=True):
        for block in observers[name]:
            x, y, width, height = block.values_deg
            if block.raw_deg:
                panel.plot(*closed(block.raw_deg), "--", color=ORANGE, linewidth=0.8)
            outline = block.final_deg or ellipse_outline((x, y), (width, height), 36)
            panel.plot(*closed(outline), color=BLUE, linewidth=1)
            panel.plot(x, y, "+", color=BLUE)
        panel.set_title(name[:24], fontsize=10)
        panel.set_aspect("equal")
    figure.supxlabel("Temporal (°)", fontsize=10)
    figure.supylabel("Up (°)", fontsize=10)


def _curves(observers: Observers) -> Section:
    curves = {name: rows for name, blocks in observers.items() if (rows := _curve(blocks))}
    if not curves:
        return Section("Scaling (Figure 6)")
    points = [(name, *row) for name, curve in curves.items() for row in curve]
    return Section(
        "Scaling (Figure 6)",
        "Each observer's mean over blocks, with its standard error and a fitted sigmoid.",
        [Chart("figure6", "Visibility of the ellipse", partial(_draw_curves, curves), (8, 5))],
        [Sheet(("observer", "scale", "visibility", "SE"), points, "figure6", False)],
    )


def _curve(blocks: Sequence[Block]) -> list[tuple[float, float, float]]:
    curve = []
    for scale in sorted({scale for block in blocks for scale in block.visibility}):
        shares = [block.visibility[scale] for block in blocks if scale in block.visibility]
        error = stdev(shares) / math.sqrt(len(shares)) if len(shares) > 1 else math.nan
        curve.append((scale, fmean(shares), error))
    return curve


def _draw_curves(curves: dict[str, list[tuple[float, float, float]]], axes: Axes) -> None:
    for name, curve in curves.items():
        scales, shares, errors = np.array(curve).T
        # A label that starts with _ would be left out of the legend.
        bars = axes.errorbar(scales, shares, np.nan_to_num(errors), fmt="o", label=f" {name[:24]}")
        if fit := fit_sigmoid(scales, shares):
            fine = np.linspace(scales[0], scales[-1], 120)
            axes.plot(fine, sigmoid(fine, *fit), color=bars[0].get_color(), linewidth=1)
    axes.set(xlabel="Size of the ellipse, times the map's", ylabel="Share seen")
    legend_below(axes, 6)
