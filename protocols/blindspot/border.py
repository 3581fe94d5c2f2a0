"""From clicks to border points, the centre and the vertices."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from ...engine.geometry import Point
from . import norms
from .plan import Plan, spread

Sweep = Literal["first_horizontal", "vertical", "last_horizontal"]

# Clicks on one border fall into two groups by direction of travel, up to about 1 degree apart.
MIN_CHORD_DEG = 1.5
# A group with a smaller share of the clicks is more likely a slip than a border.
_MIN_GROUP_SHARE = 0.2
# Above fixation, and so above a blind spot 12 degrees tall that lies 3 SD high.
_VERTICAL_START_DEG = 8.5


@dataclass(frozen=True)
class Path:
    sweep: Sweep
    # y of a horizontal path, x of a vertical one.
    position_px: float

    def along(self, point_px: Point) -> float:
        return point_px[1] if self.sweep == "vertical" else point_px[0]

    def point(self, along_px: float) -> Point:
        if self.sweep == "vertical":
            return self.position_px, along_px
        return along_px, self.position_px


@dataclass(frozen=True)
class Crossing:
    """A path that met the blind spot, with the clicks that count."""

    path: Path
    clicks_px: tuple[float, ...]

    @property
    def points_px(self) -> list[Point]:
        return [self.path.point(fmean(group)) for group in border_groups(self.clicks_px)]


def start_px(plan: Plan, path: Path) -> Point:
    """Where the probe first shows: in plain sight, a few degrees short of the blind spot."""
    start_deg = plan.side * norms.CENTER_DEG[0] / 2, _VERTICAL_START_DEG
    x_px, y_px = plan.geometry.to_px(start_deg, plan.fixation_px)
    top_px = plan.geometry.size_px[1] / 2 - 2 * plan.probe_size_px
    return path.point(round(path.along((x_px, min(y_px, top_px)))))


def split_in_two(values: Sequence[float]) -> tuple[list[float], list[float]]:
    """k-means for k = 2. On a line the best split is one of the n - 1 cuts, so try them all."""
    ordered = sorted(values)

    def separation(cut: int) -> float:
        return cut * (len(ordered) - cut) * (fmean(ordered[cut:]) - fmean(ordered[:cut])) ** 2

    cut = max(range(1, len(ordered)), key=separation)
    return ordered[:cut], ordered[cut:]


def border_groups(clicks_px: Sequence[float]) -> tuple[list[float], list[float]]:
    """The clicks of the lower and the upper border, less those beyond 1.5 IQR. Needs two."""
    kept = []
    for group in split_in_two(clicks_px):
        low, high = np.percentile(group, [25, 75])
        fence = 1.5 * (high - low)
        kept += [click for click in group if low - fence <= click <= high + fence]
    return split_in_two(kept)


def click_problem(plan: Plan, crossing: Crossing) -> str | None:
    """Why these clicks give no pair of border points, in words for the operator."""
    clicks_px = crossing.clicks_px
    if len(clicks_px) < 2:
        return f"This path has {'only one click' if clicks_px else 'no clicks'}."
    lower, upper = border_groups(clicks_px)
    if fmean(upper) - fmean(lower) < MIN_CHORD_DEG * plan.px_per_deg_at_blind_spot:
        return (
            "The clicks on this path all lie at one border, or it only grazes the blind spot."
            "\nIf the probe stays hidden up to the screen's edge, move the fixation point."
        )
    fewer, more = sorted((len(lower), len(upper)))
    if fewer < _MIN_GROUP_SHARE * (fewer + more):
        return f"The clicks on this path fall {more} to {fewer}: a stray click, or a missed border."
    if any(plan.side * (x - plan.fixation_px[0]) <= 0 for x, _ in crossing.points_px):
        eye = plan.settings.eye
        return f"The {eye} eye's blind spot lies to the {eye} of the bull's-eye. Is that eye open?"
    return None


def points_of(crossings: Sequence[Crossing], *sweeps: Sweep) -> list[Point]:
    return [point for c in crossings if c.path.sweep in sweeps for point in c.points_px]


def vertical_paths_px(crossings: Sequence[Crossing], count: int) -> list[float]:
    xs = [x for x, _ in points_of(crossings, "first_horizontal")]
    return [fmean(xs) + share * (max(xs) - min(xs)) for share in spread(count)]


def center_px(crossings: Sequence[Crossing]) -> Point:
    return (
        fmean(x for x, _ in points_of(crossings, "first_horizontal")),
        fmean(y for _, y in points_of(crossings, "vertical")),
    )


def raw_vertices_px(crossings: Sequence[Crossing], cardinal_only: bool) -> list[Point]:
    """The border points that outline the blind spot, anticlockwise from its right."""
    points = points_of(crossings, "vertical", "last_horizontal")
    if not cardinal_only:
        points += points_of(crossings, "first_horizontal")
    x, y = center_px(crossings)
    return sorted(points, key=lambda point: math.atan2(point[1] - y, point[0] - x) % math.tau)
