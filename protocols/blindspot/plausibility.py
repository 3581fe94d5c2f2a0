"""Reasons to doubt a map that came out without any error."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from . import norms
from .border import Crossing, points_of
from .outline import BlindSpot, Outline
from .plan import Plan

# The norms rest on 12 observers, so the net is wide.
_UNUSUAL_SD = 4
# Published staircases moved a vertex by up to 28 px, about a quarter of a typical radius.
_FAR_MOVE_SHARE = 0.4
# A path this share of the width off the middle of an ellipse finds it 8% too low.
_OFF_CENTRE_SHARE = 0.2
# Clicks made at the screen's edge come late, and so fall up to this far short of it.
_EDGE_DEG = 0.5


def doubts(plan: Plan, crossings: Sequence[Crossing], outline: Outline) -> list[str]:
    spot = outline.blind_spot()
    found = unusual(plan, spot)
    margin_px = _EDGE_DEG * plan.px_per_deg_at_blind_spot
    outermost_px = np.abs([*spot.raw_vertices_px, *spot.vertices_px]) + margin_px
    if not plan.geometry.each_on_screen(outermost_px).all():
        # Clicks, staircases and paths then disagree through no fault of the participant's.
        return [
            "The blind spot reaches the edge of the screen, so its size and centre may be wrong. "
            "Move the fixation point away from that edge, or the screen nearer, and map again.",
            *found,
        ]
    wanted = 4 * plan.settings.border.round_trips
    if sparse := sum(len(crossing.clicks_px) < wanted / 2 for crossing in crossings):
        found.append(f"{sparse} of the paths had fewer than half of the {wanted} clicks.")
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
    if last and abs(fmean(x for x, _ in last) - center_x) > limit_px / 2:
        found.append(
            "The first and the last horizontal paths disagree on the centre, so the safe zone "
            "may be out of place. Map again."
        )
    return found


def unusual(plan: Plan, spot: BlindSpot) -> list[str]:
    names = ("distance from fixation", "elevation", "width", "height")
    values = (plan.side * spot.center_deg[0], spot.center_deg[1], spot.width_deg, spot.height_deg)
    means, spreads = norms.CENTER_DEG + norms.SIZE_DEG, norms.CENTER_SD_DEG + norms.SIZE_SD_DEG
    odd = [
        f"{name} {value:.1f} deg (usual: {mean:.1f})"
        for name, value, mean, spread in zip(names, values, means, spreads, strict=True)
        if abs(value - mean) > _UNUSUAL_SD * spread
    ]
    if not odd:
        return []
    return [
        f"This is an unusual blind spot: {', '.join(odd)}. "
        "Some people's are. Check the viewing distance, the rig's size_cm and which eye was open."
    ]
