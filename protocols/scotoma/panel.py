"""The metrics of one recording as a table, and as Figures 4 and 5 of Maniglia et al. (2020)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...analysis.charts import BLUE, GREEN, GREY, RED, Axes, Chart, closed, panels
from ...analysis.report.parts import Section, Sheet
from ...engine.frame import Result
from ...engine.geometry import Floats
from .analysis import Viewed
from .looks import Look
from .metrics import NAMES, density, first_useful_deg, split_by_prl

_REACH_DEG = 12
WORDS = (
    "Positions are those of the target in the visual field, in degrees from the gaze, and the grey "
    "outline is the scotoma. Green: a trial's first fixation left the target visible. Red: it hid "
    "it. Blue: a later fixation was the first useful one. Areas are 68% bivariate contour "
    "ellipse areas (BCEA). A PRL is a preferred retinal locus."
)


def columns_of(found: Result) -> dict[str, Result]:
    return {"All": found["overall"]} | {f"PRL {n}": prl for n, prl in enumerate(found["prls"], 1)}


def metrics_sheet(found: Result) -> Sheet:
    columns = columns_of(found)
    places = [column.get("center_deg", (None, None)) for column in columns.values()]
    rows = [
        ("Trials", *(column["trials"] for column in columns.values())),
        ("PRL, right (°)", *(x for x, _ in places)),
        ("PRL, up (°)", *(y for _, y in places)),
        *((name, *(column[key] for column in columns.values())) for key, name in NAMES.items()),
    ]
    return Sheet(("", *columns), rows)


def metrics_lines(found: Result) -> list[str]:
    def cell(value: object) -> str:
        return (
            f"{value:9.2f}" if isinstance(value, float) else f"{'-' if value is None else value:>9}"
        )

    sheet = metrics_sheet(found)
    return [
        str(name).replace("²", "2").replace("°", "deg").ljust(28) + "".join(map(cell, values))
        for name, *values in (sheet.columns, *sheet.rows)
    ]


def metrics_section(viewed: Viewed, found: Result, title: str, name: str = "metrics") -> Section:
    groups = [viewed.looks, *(own for _, own in split_by_prl(viewed.looks, viewed.center_deg))]
    rows = list(zip(columns_of(found).items(), groups, strict=True))
    # With one PRL, its row would repeat the first.
    rows = rows if len(rows) > 2 else rows[:1]
    draw = partial(_draw, rows, viewed.outline_deg)
    chart = Chart(name, "", draw, (10.8, 0.3 + 1.9 * len(rows)))
    return Section(title, WORDS, [chart], [metrics_sheet(found)])


def _draw(
    rows: Sequence[tuple[tuple[str, Result], list[Look]]], outline_deg: Floats, axes: Axes
) -> None:
    grid = panels(axes, len(NAMES) * len(rows), len(NAMES), shared=False)
    for number, ((label, found), looks) in enumerate(rows):
        row = grid[number * len(NAMES) :][: len(NAMES)]
        for panel, (key, name) in zip(row, NAMES.items(), strict=True):
            value = "none" if found[key] is None else f"{found[key]:.2f}"
            title, _, unit = name.rstrip(")").partition(" (")
            panel.set_title(f"{title}\n{value} {unit * (found[key] is not None)}", fontsize=9)
            panel.tick_params(labelsize=8)
            panel.set_box_aspect(1)
        row[0].set_ylabel(label)
        _draw_row([look for look in looks if look.useful], found, outline_deg, row)


def _draw_row(looks: list[Look], found: Result, outline_deg: Floats, row: list[Axes]) -> None:
    overall, firsts, precision, landing, stability, latency, share = row
    reach_deg = max(_REACH_DEG, 1.2 * np.abs(outline_deg).max())
    if looks:
        first_deg = np.array([look.fixations_deg[0] for look in looks])
        at_once = np.array([look.useful[0] for look in looks])
        later_deg = first_useful_deg([look for look in looks if not look.useful[0]])
        _heat(overall, np.vstack([look.fixations_deg for look in looks]), 0.7)
        _heat(landing, first_deg, 0.7)
        _heat(stability, np.vstack([look.scatter_deg for look in looks]), 0.4)
        for panel, points_deg, color in (
            (firsts, first_deg[at_once], GREEN),
            (firsts, first_deg[~at_once], RED),
            (precision, first_deg[at_once], GREEN),
            (precision, later_deg, BLUE),
        ):
            panel.plot(*points_deg.T, ".", color=color, markersize=3)
        times_s = [look.onsets_s[n] for look in looks if (n := look.first_useful) is not None]
        latency.hist(times_s, bins=12, range=(0, max([1, *times_s])), color=BLUE)
    for panel in row[:5]:
        if panel is not stability:
            panel.plot(*closed(outline_deg), color=GREY, linewidth=1)
        panel.set(xlim=(-reach_deg, reach_deg), ylim=(-reach_deg, reach_deg))
    share.bar(0, found["useful_trials_percent"] or 0, color=BLUE)
    share.set(xlim=(-1, 1), ylim=(0, 100), xticks=[])


def _heat(panel: Axes, points_deg: Floats, bandwidth_deg: float) -> None:
    xs, ys, values = density(points_deg, bandwidth_deg)
    panel.contourf(xs, ys, values.T / values.max(), np.linspace(0.05, 1.0001, 8), cmap="YlOrRd")
