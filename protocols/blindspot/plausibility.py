"""Reasons to doubt a map that came out without any error, as warnings for the result."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ...engine.frame import Event
from ...engine.geometry import Point
from ...engine.recording.records import records_of
from . import norms
from .border import Crossing, border_points_px
from .outline import BlindSpot, Outline
from .plan import Plan
from .records import PathRecord, PathRepeatedRecord

# There is no safe zone if even the smallest would be seen this much more often than was asked.
MAX_EXCESS_SEEN = 0.04
# A staircase should move its vertex by less than this proportion of its distance from the centre.
# Published staircases moved a vertex by up to 28 px, about a quarter of a typical radius.
_FAR_MOVE_PROPORTION = 0.4
# A vertical path this proportion of the width off the middle of an ellipse finds it 8% too low.
_OFF_CENTER_PROPORTION = 0.2
# In a small blind spot too, two paths can disagree by this much on its centre.
_NORMAL_DISAGREEMENT_DEG = 0.55
# Clicks made at the screen's edge come late, and so fall up to this far short of it.
_EDGE_DEG = 0.5
_UNFIXATED_CAUSE = "because gaze was lost or outside the fixation window"


def unsafe_zone_warnings(size_deg: Point, seen_later: float, intended: float) -> list[str]:
    """Return a warning if there is no safe zone, or it will be seen far more often than intended.

    `seen_later` and `intended` are proportions of presentations in a later block.
    """
    if seen_later <= intended + MAX_EXCESS_SEEN:
        return []
    if min(size_deg) == 0:
        return [
            "There is no safe zone: the blind spot is so small that even a dot at its centre may "
            f"be seen on {seen_later:.0%} of presentations."
        ]
    return [
        "The paper's safe zone leaves this small blind spot too little margin: a stimulus that "
        f"fills it will be seen on about {seen_later:.0%} of presentations."
    ]


def unusual_warnings(plan: Plan, spot: BlindSpot) -> list[str]:
    """Return a warning if the blind spot's place or size is outside the range of healthy eyes.

    A scotoma that was sought elsewhere has no norms, and gets no warning.
    """
    if plan.settings.adaptive.search_at_deg:
        return []
    measured_deg = {
        "distance from fixation": plan.side * spot.center_deg[0],
        "elevation": spot.center_deg[1],
        "width": spot.width_deg,
        "height": spot.height_deg,
    }
    out_of_range = [
        f"{name} {measured_deg[name]:.1f} deg (usual: {least:.0f} to {most:.0f})"
        for name, (least, most) in norms.USUAL_RANGES_DEG.items()
        if not least <= measured_deg[name] <= most
    ]
    if not out_of_range:
        return []
    return [
        f"This is an unusual blind spot: {', '.join(out_of_range)}. "
        "Some people's are. Check the viewing distance, the rig's size_cm and which eye was open."
    ]


def reaches_screen_edge(plan: Plan, spot: BlindSpot) -> bool:
    """Return whether a vertex, as clicked or as refined, lies at or beyond the screen's edge."""
    margin_px = _EDGE_DEG * plan.px_per_deg_at_blind_spot
    outermost_px = np.abs([*spot.raw_vertices_px, *spot.vertices_px]) + margin_px
    return not plan.geometry.on_screen(outermost_px)


def path_warnings(plan: Plan, events: Sequence[Event]) -> list[str]:
    """Return a warning for each path that was repeated, had too few clicks, or was one-sided."""
    wanted_clicks = plan.settings.border.clicks_per_path
    paths = {path["path"]: path for path in records_of(events, PathRecord)}
    warnings = []
    for repeat in records_of(events, PathRepeatedRecord):
        if path := paths.get(repeat["path"]):
            warnings.append(
                f"{_name_of(path)} was repeated after a drift check: {repeat['unfixated']} of its "
                f"{repeat['clicks']} clicks were refused {_UNFIXATED_CAUSE}. If the head had "
                "moved, map again."
            )
    for path in paths.values():
        if path["skipped"]:
            continue
        clicks = len(path["clicks_px"])
        if clicks < wanted_clicks / 2:
            warning = f"{_name_of(path)} had only {clicks} of the {wanted_clicks} clicks."
            if unfixated := path.get("unfixated"):
                warning += f" It lost {unfixated} {_UNFIXATED_CAUSE}."
            warnings.append(warning)
        if path.get("one_sided"):
            warnings.append(
                f"{_name_of(path)} had clicks in one direction only at each border. Clicks come "
                "late, so its border points may be off by 0.1 to 0.3 deg."
            )
    return warnings


def _name_of(path: PathRecord) -> str:
    return f"Path {path['path']} ({path['sweep'].replace('_', ' ')})"


def map_warnings(plan: Plan, crossings: Sequence[Crossing], outline: Outline) -> list[str]:
    """Return warnings if a map of the published method is unusual, cut off or inconsistent."""
    spot = outline.blind_spot()
    warnings = unusual_warnings(plan, spot)
    if reaches_screen_edge(plan, spot):
        # Clicks, staircases and paths then disagree through no fault of the participant's.
        return [
            "The blind spot reaches the edge of the screen, so its size and centre may be wrong. "
            "Move the fixation point away from that edge, or the screen nearer, and map again.",
            *warnings,
        ]
    if moved := _count_far_moved_vertices(outline, spot.center_px):
        warnings.append(
            f"Clicks and staircase disagree widely on {moved} of the vertices. Map again."
        )
    if _vertical_paths_miss_center(crossings, spot):
        warnings.append("No vertical path passed near the centre, so the height is too small.")
    if _horizontal_paths_disagree(plan, crossings, spot):
        warnings.append(
            "The first and the last horizontal paths disagree on the centre, so the safe zone "
            "may be out of place. Map again."
        )
    return warnings


def _count_far_moved_vertices(outline: Outline, center_px: Point) -> int:
    """Count the vertices that their staircases moved far from where they were clicked."""
    count = 0
    for vertex in outline.vertices:
        moved_px = math.dist(vertex.raw_px, vertex.final_px)
        if moved_px > _FAR_MOVE_PROPORTION * math.dist(vertex.raw_px, center_px):
            count += 1
    return count


def _vertical_paths_miss_center(crossings: Sequence[Crossing], spot: BlindSpot) -> bool:
    limit_px = _OFF_CENTER_PROPORTION * spot.width_px
    points_px = border_points_px(crossings, "vertical")
    return all(abs(x_px - spot.center_px[0]) > limit_px for x_px, _ in points_px)


def _horizontal_paths_disagree(plan: Plan, crossings: Sequence[Crossing], spot: BlindSpot) -> bool:
    """Return whether the last path's midpoint is far from the centre that the first ones gave."""
    points_px = border_points_px(crossings, "last_horizontal")
    if not points_px:
        return False
    limit_px = max(
        _OFF_CENTER_PROPORTION * spot.width_px / 2,
        _NORMAL_DISAGREEMENT_DEG * plan.px_per_deg_at_blind_spot,
    )
    midpoint_px = fmean(x_px for x_px, _ in points_px)
    return abs(midpoint_px - spot.center_px[0]) > limit_px
