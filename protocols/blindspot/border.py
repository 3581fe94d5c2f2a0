"""From clicks to border points, the centre and the vertices, as in Ling et al. (2021).

The participant moves the probe along a line, the path, and clicks where it disappears or reappears.
A path through the blind spot so gives two border points. Those that outline the map are its
vertices.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from ...engine.geometry import Point
from . import norms
from .plan import Plan, path_offsets

# The three steps in which the paths come.
Sweep = Literal["first_horizontal", "vertical", "last_horizontal"]

# The least distance between a path's two border points. Clicks on one border alone also fall into
# two groups, by direction of travel, but those are up to about 1 degree apart.
MIN_CHORD_DEG = 1.5
# A group with a smaller proportion of the clicks is more likely a slip than a border.
_MIN_GROUP_PROPORTION = 0.2
# A click is an outlier if it lies this many interquartile ranges beyond its group's quartiles.
_OUTLIER_IQRS = 1.5
# A vertical path starts this far above fixation, and so above a blind spot 12 degrees tall that
# lies 3 SD high.
_VERTICAL_START_DEG = 8.5


@dataclass(frozen=True)
class Path:
    """A horizontal or vertical line across the screen, to which the probe keeps."""

    sweep: Sweep
    # y of a horizontal path, x of a vertical one.
    position_px: float

    def along(self, point_px: Point) -> float:
        """Return a point's position along the path: its y on a vertical path, or else its x."""
        return point_px[1] if self.sweep == "vertical" else point_px[0]

    def point(self, along_px: float) -> Point:
        """Return the point of the screen at that position along the path."""
        if self.sweep == "vertical":
            return self.position_px, along_px
        return along_px, self.position_px


@dataclass(frozen=True)
class Crossing:
    """A path that met the blind spot, with the positions along it of the clicks that count."""

    path: Path
    clicks_px: tuple[float, ...]

    @property
    def points_px(self) -> list[Point]:
        """The two border points, each the mean of its clicks. The left or lower one is first."""
        return [self.path.point(fmean(group)) for group in border_groups(self.clicks_px)]


def start_px(plan: Plan, path: Path) -> Point:
    """Return where the probe first shows: in plain sight, a few degrees short of the blind spot."""
    halfway_deg = plan.side * norms.CENTER_DEG[0] / 2
    x_px, y_px = plan.geometry.to_px((halfway_deg, _VERTICAL_START_DEG), plan.fixation_px)
    highest_px = plan.geometry.size_px[1] / 2 - 2 * plan.probe_size_px
    along_px = path.along((x_px, min(y_px, highest_px)))
    return path.point(round(along_px))


def split_in_two(values: Sequence[float]) -> tuple[list[float], list[float]]:
    """Split two or more values into a lower and an upper group by k-means, each group sorted.

    On a line the best split is one of the n - 1 cuts of the sorted values, so all are tried.
    """
    ordered = sorted(values)

    def separation(cut: int) -> float:
        """Return n times the sum of squares between the groups, which k-means maximises."""
        return cut * (len(ordered) - cut) * (fmean(ordered[cut:]) - fmean(ordered[:cut])) ** 2

    best_cut = max(range(1, len(ordered)), key=separation)
    return ordered[:best_cut], ordered[best_cut:]


def border_groups(clicks_px: Sequence[float]) -> tuple[list[float], list[float]]:
    """Split two or more clicks into those of the lower and of the upper border, less outliers."""
    kept_px = []
    for group_px in split_in_two(clicks_px):
        lower_quartile_px, upper_quartile_px = np.percentile(group_px, [25, 75])
        fence_px = _OUTLIER_IQRS * (upper_quartile_px - lower_quartile_px)
        kept_px += [
            click_px
            for click_px in group_px
            if lower_quartile_px - fence_px <= click_px <= upper_quartile_px + fence_px
        ]
    return split_in_two(kept_px)


def click_problem(plan: Plan, crossing: Crossing) -> str | None:
    """Return a message that says why the clicks give no two border points, or None if they do."""
    if not crossing.clicks_px:
        return "This path has no clicks."
    if len(crossing.clicks_px) == 1:
        return "This path has only one click."
    lower_px, upper_px = border_groups(crossing.clicks_px)
    if fmean(upper_px) - fmean(lower_px) < MIN_CHORD_DEG * plan.px_per_deg_at_blind_spot:
        return (
            "The clicks on this path all lie at one border, or it only grazes the blind spot."
            "\nIf the probe stays hidden up to the screen's edge, move the fixation point."
        )
    fewer, more = sorted((len(lower_px), len(upper_px)))
    if fewer < _MIN_GROUP_PROPORTION * (fewer + more):
        return f"The clicks on this path fall {more} to {fewer}: a stray click, or a missed border."
    on_nasal_side = any(plan.side * (x - plan.fixation_px[0]) <= 0 for x, _ in crossing.points_px)
    if on_nasal_side:
        eye = plan.settings.eye
        return f"The {eye} eye's blind spot lies to the {eye} of the bull's-eye. Is that eye open?"
    return None


def border_points_px(crossings: Sequence[Crossing], *sweeps: Sweep) -> list[Point]:
    """Return the border points of all paths that belong to those sweeps."""
    return [
        point
        for crossing in crossings
        if crossing.path.sweep in sweeps
        for point in crossing.points_px
    ]


def vertical_paths_px(crossings: Sequence[Crossing], count: int) -> list[float]:
    """Return the x of `count` vertical paths, spread over what the first horizontal ones found."""
    xs_px = [x for x, _ in border_points_px(crossings, "first_horizontal")]
    span_px = max(xs_px) - min(xs_px)
    return [fmean(xs_px) + offset * span_px for offset in path_offsets(count)]


def center_px(crossings: Sequence[Crossing]) -> Point:
    """Return the map's centre: x from the first horizontal paths, and y from the vertical ones."""
    return (
        fmean(x for x, _ in border_points_px(crossings, "first_horizontal")),
        fmean(y for _, y in border_points_px(crossings, "vertical")),
    )


def raw_vertices_px(crossings: Sequence[Crossing], *, cardinal_only: bool) -> list[Point]:
    """Return the border points that outline the blind spot, anticlockwise from its right.

    `cardinal_only` leaves out those of the first horizontal paths.
    """
    points_px = border_points_px(crossings, "vertical", "last_horizontal")
    if not cardinal_only:
        points_px += border_points_px(crossings, "first_horizontal")
    center_x, center_y = center_px(crossings)

    def angle_about_center(point_px: Point) -> float:
        return math.atan2(point_px[1] - center_y, point_px[0] - center_x) % math.tau

    return sorted(points_px, key=angle_about_center)
