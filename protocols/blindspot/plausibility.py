"""Reasons to doubt a map that came out without any error."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ...engine.frame import Event
from ...engine.geometry import Point
from . import norms
from .border import Crossing, points_of
from .outline import BlindSpot, Outline
from .plan import Plan

# There is no safe zone if even the smallest would be seen this much more often than was asked.
MOST_EXCESS_SEEN = 0.04
# Published staircases moved a vertex by up to 28 px, about a quarter of a typical radius.
_FAR_MOVE_SHARE = 0.4
# A path this share of the width off the middle of an ellipse finds it 8% too low.
_OFF_CENTRE_SHARE = 0.2
# In a small blind spot too, two paths can disagree by this much on its centre.
_LEAST_DISAGREEMENT_DEG = 0.55
# Clicks made at the screen's edge come late, and so fall up to this far short of it.
_EDGE_DEG = 0.5


def unsafe_zone(size_deg: Point, seen_later: float, intended: float) -> list[str]:
    """A warning if there is no safe zone, or it will be seen far more often than was intended."""
    if seen_later <= intended + MOST_EXCESS_SEEN:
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


def reaches_the_edge(plan: Plan, spot: BlindSpot) -> bool:
    margin_px = _EDGE_DEG * plan.px_per_deg_at_blind_spot
    outermost_px = np.abs([*spot.raw_vertices_px, *spot.vertices_px]) + margin_px
    return not plan.geometry.on_screen(outermost_px)


def path_doubts(plan: Plan, events: Sequence[Event]) -> list[str]:
    """What went wrong with the clicks, path by path."""
    wanted = plan.settings.border.clicks_per_path
    found = []
    paths = {event["path"]: event for event in events if event["event"] == "path"}
    names = {n: f"Path {n} ({path['sweep'].replace('_', ' ')})" for n, path in paths.items()}
    cause = "because gaze was lost or outside the fixation window"
    for event in events:
        if event["event"] == "path_repeated" and event["path"] in names:
            found.append(
                f"{names[event['path']]} was repeated after a drift check: {event['unfixated']} "
                f"of its {event['clicks']} clicks were refused {cause}. If the head had moved, "
                "map again."
            )
    for number, path in paths.items():
        if path["skipped"]:
            continue
        if (count := len(path["clicks_px"])) < wanted / 2:
            words = f"{names[number]} had only {count} of the {wanted} clicks."
            if unfixated := path.get("unfixated"):
                words += f" It lost {unfixated} {cause}."
            found.append(words)
        if path.get("one_sided"):
            found.append(
                f"{names[number]} had clicks in one direction only at each border. Clicks come "
                "late, so its border points may be off by 0.1 to 0.3 deg."
            )
    return found


def doubts(plan: Plan, crossings: Sequence[Crossing], outline: Outline) -> list[str]:
    """What is odd about a map of the published method."""
    spot = outline.blind_spot()
    found = unusual(plan, spot)
    if reaches_the_edge(plan, spot):
        # Clicks, staircases and paths then disagree through no fault of the participant's.
        return [
            "The blind spot reaches the edge of the screen, so its size and centre may be wrong. "
            "Move the fixation point away from that edge, or the screen nearer, and map again.",
            *found,
        ]
    far = sum(
        math.dist(v.raw_px, v.final_px) > _FAR_MOVE_SHARE * math.dist(v.raw_px, spot.center_px)
        for v in outline.vertices
    )
    if far:
        found.append(f"Clicks and staircase disagree widely on {far} of the vertices. Map again.")
    center_x, limit_px = spot.center_px[0], _OFF_CENTRE_SHARE * spot.width_px
    if all(abs(x - center_x) > limit_px for x, _ in points_of(crossings, "vertical")):
        found.append("No vertical path passed near the centre, so the height is too small.")
    last = points_of(crossings, "last_horizontal")
    least_px = _LEAST_DISAGREEMENT_DEG * plan.px_per_deg_at_blind_spot
    if last and abs(fmean(x for x, _ in last) - center_x) > max(limit_px / 2, least_px):
        found.append(
            "The first and the last horizontal paths disagree on the centre, so the safe zone "
            "may be out of place. Map again."
        )
    return found


def unusual(plan: Plan, spot: BlindSpot) -> list[str]:
    """A warning if no healthy eye has such a blind spot. A scotoma elsewhere has no norms."""
    if plan.settings.adaptive.search_at_deg:
        return []
    values = (plan.side * spot.center_deg[0], spot.center_deg[1], spot.width_deg, spot.height_deg)
    odd = [
        f"{name} {value:.1f} deg (usual: {least:.0f} to {most:.0f})"
        for (name, (least, most)), value in zip(norms.USUAL_RANGES_DEG.items(), values, strict=True)
        if not least <= value <= most
    ]
    if not odd:
        return []
    return [
        f"This is an unusual blind spot: {', '.join(odd)}. "
        "Some people's are. Check the viewing distance, the rig's size_cm and which eye was open."
    ]
