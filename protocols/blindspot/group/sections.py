"""The report on several maps: Table 2 and Figures 5 and 6 of Ling et al. (2021)."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from textwrap import fill

import numpy as np

from ....analysis.charts import BLUE, ORANGE, Axes, Chart, closed, legend_below, panels
from ....analysis.mapped import outline_of
from ....analysis.people import people_of
from ....analysis.report.parts import Section, Sheet
from ....engine.errors import InputError
from ....engine.frame import Result
from ....engine.geometry import ellipse_outline
from ..validation import fit_sigmoid, sigmoid
from .blocks import block_of, blocks_in
from .spread import ZERO_SIZE, spread_section, zero_visible_size
from .stats import MEASURES, Block, average, between_observers, of_observer

# The blocks of one eye of one person at one threshold, by the name of their row.
Observers = dict[str, list[Block]]
Rows = dict[str, dict[str, float]]
_MOST_PANELS = 60


def group_sections(results: list[Result], tables: list[Path]) -> list[Section]:
    mapped, warnings = [], []
    for result in results:
        if not result["blind_spot"]:
            warnings.append(f"{result['folder']} has no map, and is left out.")
        elif result["settings"].adaptive.search_at_deg:
            warnings.append(f"{result['folder']} is the map of a scotoma, and is left out.")
        else:
            mapped.append(result)
    warnings += [f"{r['folder']}: {words}" for r in mapped for words in r["warnings"]]
    blocks = [*map(block_of, mapped), *blocks_in(tables)]
    if not blocks:
        raise InputError("None of these runs has mapped a blind spot.")
    people, doubts = people_of([block.observer for block in blocks])
    blocks = [replace(block, observer=name) for block, name in zip(blocks, people, strict=True)]
    observers = _by_row(blocks)
    rows = {
        name: of_observer(own) | {ZERO_SIZE: zero_visible_size(_curve(own))}
        for name, own in observers.items()
    }
    listed = [
        (name, b.session, *b.values_deg, b.observer, b.eye, b.threshold)
        for name, own in observers.items()
        for b in own
    ]
    columns = ("observer", "session", *MEASURES, "participant", "eye", "threshold")
    return [
        Section("", warnings=_pooled(blocks) + doubts + warnings),
        _maps(observers),
        _table(observers, rows),
        _by_threshold(observers, rows),
        spread_section(_by_person(observers, rows)),
        _curves(observers, rows),
        Section("Blocks", sheets=[Sheet(columns, listed, "blocks")]),
    ]


def _by_row(blocks: list[Block]) -> Observers:
    """A row is named by its person, and by the eye and the threshold where that is needed."""
    both_eyes = len({block.eye for block in blocks}) > 1
    kinds = {(block.observer, block.eye, block.threshold) for block in blocks}
    thresholds = Counter(kind[:2] for kind in kinds)
    observers: Observers = {}
    for block in sorted(blocks, key=lambda block: _in_natural_order(block.observer)):
        mixed = thresholds[block.observer, block.eye] > 1
        details = ", ".join([block.eye] * both_eyes + [block.threshold] * mixed)
        observers.setdefault(block.observer + f" ({details})" * bool(details), []).append(block)
    return observers


def _by_person(observers: Observers, rows: Rows) -> list[dict[str, float]]:
    people: dict[str, list[dict[str, float]]] = {}
    for name, row in rows.items():
        people.setdefault(observers[name][0].observer, []).append(row)
    return [average(own) for own in people.values()]


def _pooled(blocks: list[Block]) -> list[str]:
    counts = Counter(block.threshold for block in blocks)
    if len(counts) == 1:
        return []
    named = "; ".join(f"{name}, {_count(n, 'block')}" for name, n in counts.items())
    return [
        f"The group's figures pool methods with different thresholds: {named}. A size depends on "
        "its threshold: the 50% line is about 0.3 deg wider and higher than the 21% line. "
        'Take sizes from the table "By threshold", or report on each method alone.'
    ]


def _count(number: float, noun: str) -> str:
    return f"{number:.0f} {noun}{'s' * (number != 1)}"


def _by_threshold(observers: Observers, rows: Rows) -> Section:
    lines = []
    for threshold in dict.fromkeys(own[0].threshold for own in observers.values()):
        chosen = {n: row for n, row in rows.items() if observers[n][0].threshold == threshold}
        people = _by_person(observers, chosen)
        mean, sds = average(people), between_observers(people)
        figures = (figure for name in MEASURES for figure in (mean[f"{name} mean"], sds[name]))
        lines.append((threshold, len(people), mean["blocks"], *figures))
    heads = (f"{name} {figure}" for name in MEASURES for figure in ("mean", "SD"))
    sheet = Sheet(("threshold", "observers", "blocks", *heads), lines, "by-threshold")
    return Section("By threshold", "Means and SDs between observers, in degrees.", sheets=[sheet])


def _in_natural_order(label: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label)


def _table(observers: Observers, rows: Rows) -> Section:
    people = _by_person(observers, rows)
    mean, sds = average(people), list(between_observers(people).values())
    named = [*rows.items(), ("Average", mean)]
    thresholds = {name: own[0].threshold for name, own in observers.items()}

    def sheet(name: str, *starts: str) -> Sheet:
        keys = [key for key in mean if key.startswith(starts)]
        return Sheet(["observer", *keys], [[n, *(row[k] for k in keys)] for n, row in named], name)

    answer = (
        f"Over {_count(len(people), 'observer')} and {_count(mean['blocks'], 'block')}, "
        "the centre was "
        f"{mean['temporal mean']:.2f}° temporal and {abs(mean['up mean']):.2f}° "
        f"{'above' if mean['up mean'] > 0 else 'below'} fixation, and the size "
        f"{mean['width mean']:.2f}° \u00d7 {mean['height mean']:.2f}°."
    )
    words = ""
    if len(people) > 1:
        words += "Between observers, the SD was {:.2f}° and {:.2f}° for the centre, ".format(
            *sds[:2]
        )
        words += "and {:.2f}° and {:.2f}° for the width and height. ".format(*sds[2:])
    if len(set(thresholds.values())) > 1:
        words += "These figures pool different thresholds. "
    if len(rows) > len(people):
        words += "The rows of one person are averaged first, so that each person counts once. "
    words += (
        "All figures are in degrees. Stdist, the standard distance, is the RMS distance from the "
        "mean; its sum is over the four cardinal border points. The average has the mean of means, "
        "the range of all blocks, and the RMS of each spread."
    )
    sizes = sheet("table2-size", "width", "height", "raw", "final")
    lines = [(*row, thresholds.get(str(row[0]), "")) for row in sizes.rows]
    sheets = [
        sheet("table2-location", "blocks", "temporal", "up", "centre", "distance"),
        replace(sizes, columns=[*sizes.columns, "threshold"], rows=lines),
    ]
    return Section("Location and size (Table 2)", words, sheets=sheets, answer=answer)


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
        "Dashed outlines are from before the staircases, and solid ones are final. A block with "
        "four border points, or known only by its size, is drawn as an ellipse."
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
                panel.plot(
                    *closed(outline_of(np.array(block.raw_deg))), "--", color=ORANGE, linewidth=0.8
                )
            outline = block.final_deg or ellipse_outline((x, y), (width, height), 36)
            panel.plot(*closed(outline_of(np.array(outline))), color=BLUE, linewidth=1)
            panel.plot(x, y, "+", color=BLUE)
        panel.set_title(fill(name[:72], 24), fontsize=10)
        panel.set_aspect("equal")
    figure.supxlabel("Temporal (°)", fontsize=10)
    figure.supylabel("Elevation (°)", fontsize=10)


def _curves(observers: Observers, rows: Rows) -> Section:
    curves = {name: own for name, blocks in observers.items() if (own := _curve(blocks))}
    if not curves:
        return Section("Scaling (Figure 6)")
    points = [(name, *row) for name, curve in curves.items() for row in curve]
    zeros = [(name, rows[name][ZERO_SIZE]) for name in curves]
    return Section(
        "Scaling (Figure 6)",
        "Each observer's mean over blocks, with its standard error and a fitted sigmoid. The "
        "0%-visible size is the scale at which that sigmoid falls to 0.5%. It may lie below the "
        "scales tested, and does not promise that an ellipse of that size is never seen.",
        [Chart("figure6", "Visibility of the ellipse", partial(_draw_curves, curves), (6, 4.2))],
        [
            Sheet(("observer", "scale", "visibility", "SE"), points, "figure6", False),
            Sheet(("observer", "0%-visible size"), zeros, "zero-visible-size"),
        ],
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
        bars = axes.errorbar(scales, shares, np.nan_to_num(errors), fmt="o", label=f" {name[:48]}")
        if fit := fit_sigmoid(scales, shares):
            fine = np.linspace(scales[0], scales[-1], 120)
            axes.plot(fine, sigmoid(fine, *fit), color=bars[0].get_color(), linewidth=1)
    axes.set(xlabel="Size of the ellipse relative to the map", ylabel="Proportion seen")
    legend_below(axes, 4 if max(map(len, curves)) < 14 else 2)
