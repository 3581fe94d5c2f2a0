"""How far the result of a simulated run is from the observer's true blind spot."""

import math
from collections.abc import Mapping

import numpy as np

from ....analysis.mapped import outline_of
from ....engine.frame import Event, Result
from ....engine.geometry import (
    Floats,
    as_point,
    box_center,
    ellipse_outline,
    extent,
    polygon_area,
    ray_lengths,
    signed_distance,
)
from ....engine.recording.records import records_of
from ....engine.study.randomness import seeded
from ..adaptive.prior import RAY_ANGLES, Prior
from ..adaptive.summary import MEASURES, measure_contours
from ..analysis import analyse
from ..plan import Plan
from ..records import TrialRecord
from .kinds import draw_observer, gives_shape, kind_of, kinds_for
from .later import seen_later
from .population import Outliner, notched_outline
from .rehearsal import rehearse
from .retina import Retina
from .traits import Traits

# The SD of the blind spot's shift since an earlier run, along each axis.
_SHIFT_SINCE_EARLIER_SD_DEG = 0.4
# The numbers of points at which a contour and a safe zone's edge are compared with the truth.
_CONTOUR_POINTS = 240
_ZONE_EDGE_POINTS = 360


def score_rehearsal(
    plan: Plan,
    prior: Prior,
    keys: Mapping[str, object],
    source: str,
    seed: int,
    outliner: Outliner = notched_outline,
) -> Event:
    """Run one simulated observer with nothing drawn, and return the run's length and scores.

    `keys` are those of an observer file, and `source` names it in messages. If they give no blind
    spot, it is the map of `earlier_run` moved a little, or else a random one.
    """
    mix = kinds_for(plan.settings)
    kind = kind_of(keys, source, seed, mix)
    if plan.settings.earlier_run and not gives_shape(keys):
        shift_deg = seeded(seed, "population").normal(0, _SHIFT_SINCE_EARLIER_SD_DEG, 2)
        keys = {**keys, "contour_deg": (prior.contour_deg + shift_deg).tolist()}
        if kind in ("large", "small") and keys["kind"] == "mixed":
            # These kinds differ only in size, which the earlier map has settled.
            kind = "default"
            keys = {**keys, "kind": kind}
    near_deg = plan.settings.adaptive.search_at_deg
    traits = draw_observer(keys, source, seed, outliner, mix=mix, near_deg=near_deg)
    events = rehearse(plan, prior, traits, seed)
    end_s = events[-1]["t_s"]

    row: Event = {"seed": seed}
    if kind:
        row["kind"] = kind
    row["minutes"] = end_s / 60
    row["trials"] = sum(trial["accepted"] for trial in records_of(events, TrialRecord))
    return row | score_at(analyse(plan, events), plan, traits, end_s)


def score_at(result: Result, plan: Plan, traits: Traits, end_s: float) -> Event:
    """Score a result against the observer as it was at `end_s`, with its head rolled that far.

    Besides the scores of `score`, a map gets the true probability that its safe zone is seen later.
    """
    side = plan.settings.blind_side
    roll_deg = traits.roll_deg(end_s)
    scores = score(result, traits.contour(side, roll_deg))
    if scores.get("mapped"):
        retina = Retina(traits.contour(side), plan.geometry)
        retina.roll_deg = roll_deg
        zone = result["safe_zone"]
        zone_size_deg = (zone["width_deg"], zone["height_deg"])
        seen = seen_later(traits, retina, zone["center_deg"], zone_size_deg)
        scores["seen_later"] = seen.by_area
        scores["edge_seen_later"] = seen.by_edge
    return scores


def score(result: Result, true_deg: Floats) -> Event:
    """Score a result against the true contour, of shape (points, 2).

    An error is the estimate less the truth. That of x is positive away from fixation.
    """
    if result["recheck"]:
        return _score_recheck(result["recheck"], true_deg)
    spot = result["blind_spot"]
    if not spot:
        return {"mapped": False}

    true_center_deg = box_center(true_deg)
    true_width_deg, true_height_deg = extent(true_deg)
    x_error_deg, y_error_deg = np.subtract(spot["center_deg"], true_center_deg).tolist()
    contour_errors_deg = _distances_outside_deg(true_deg, _mapped_contour_deg(result))
    zone = result["safe_zone"]
    zone_size_deg = (zone["width_deg"], zone["height_deg"])
    zone_edge_deg = ellipse_outline(zone["center_deg"], zone_size_deg, _ZONE_EDGE_POINTS)
    scores = {
        "mapped": True,
        "warned": bool(result["warnings"]),
        "seen_stated": result["safe_zone_seen"]["value"] if zone["width_deg"] else 0.0,
        "contour_deg": math.sqrt(np.mean(contour_errors_deg**2)),
        "center_x_deg": x_error_deg if true_center_deg[0] > 0 else -x_error_deg,
        "center_y_deg": y_error_deg,
        "width_deg": spot["width_deg"] - true_width_deg,
        "height_deg": spot["height_deg"] - true_height_deg,
        "safe_inside": bool(_distances_outside_deg(true_deg, zone_edge_deg).max() <= 0),
        "safe_width_ratio": zone["width_deg"] / true_width_deg,
        # The zone's area over that of a zone half as wide and high as the map.
        "safe_ratio": math.prod(zone_size_deg) / (spot["width_deg"] * spot["height_deg"] / 4),
    }
    if adaptive := result["adaptive"]:
        scores |= _score_intervals(adaptive, true_deg)
        scores |= _score_band(adaptive, true_deg)
    return scores


def _score_recheck(recheck: Result, true_deg: Floats) -> Event:
    """Return a recheck's verdict, whether there truly was a shift, and the shift's error."""
    true_shift_deg = np.subtract(box_center(true_deg), box_center(recheck["prior_contour_deg"]))
    return {
        "verdict": recheck["verdict"],
        "shifted": bool(math.hypot(*true_shift_deg) > recheck["tolerance_deg"]),
        "shift_deg": math.dist(recheck["shift_deg"], true_shift_deg),
    }


def _distances_outside_deg(contour_deg: Floats, points_deg: Floats) -> Floats:
    """Return how far each point lies outside the contour: negative if it is inside."""
    return signed_distance(contour_deg, points_deg[:, 0], points_deg[:, 1])


def _mapped_contour_deg(result: Result) -> Floats:
    """Return evenly spaced points along the heat map's contour, or else along the map's."""
    contour_deg = result["blind_spot"]["contour_deg"]
    if result["heat_map"] and result["heat_map"]["contour_deg"]:
        contour_deg = result["heat_map"]["contour_deg"]
    corners_deg = outline_of(np.array(contour_deg))
    loop_deg = np.vstack([corners_deg, corners_deg[:1]])
    sides_deg = np.diff(loop_deg, axis=0)
    arc_lengths_deg = np.append(0, np.cumsum(np.hypot(sides_deg[:, 0], sides_deg[:, 1])))
    even_deg = np.linspace(0, arc_lengths_deg[-1], _CONTOUR_POINTS, endpoint=False)
    x_deg = np.interp(even_deg, arc_lengths_deg, loop_deg[:, 0])
    y_deg = np.interp(even_deg, arc_lengths_deg, loop_deg[:, 1])
    return np.column_stack([x_deg, y_deg])


def _score_intervals(adaptive: Result, true_deg: Floats) -> dict[str, float]:
    """Return 1 for each 95% interval of an adaptive map that holds the truth, or else 0.

    The keys are such as "covers_width".
    """
    origin_deg = as_point(adaptive["belief"]["origin_deg"])
    true_radii_deg = ray_lengths(true_deg, origin_deg, RAY_ANGLES)
    tilt_deg = measure_contours(origin_deg, true_radii_deg[None])[0, -1]
    # A tilt repeats every 180 degrees, so take the one nearest to the estimate.
    estimated_tilt_deg = adaptive["estimates"]["tilt_deg"]["value"]
    tilt_deg = estimated_tilt_deg + (tilt_deg - estimated_tilt_deg + 90) % 180 - 90
    x_deg, y_deg = box_center(true_deg)
    width_deg, height_deg = extent(true_deg)
    truths = (x_deg, y_deg, width_deg, height_deg, polygon_area(true_deg), tilt_deg)
    scores = {}
    for measure, truth in zip(MEASURES, truths, strict=True):
        low, high = adaptive["estimates"][measure]["interval"]
        name, _, _unit = measure.rpartition("_")
        scores[f"covers_{name}"] = float(low <= truth <= high)
    return scores


def _score_band(adaptive: Result, true_deg: Floats) -> dict[str, float]:
    """Return the proportion of the true contour inside the 95% band, and the band's width."""
    origin_deg = as_point(adaptive["belief"]["origin_deg"])
    true_radii_deg = ray_lengths(true_deg, origin_deg, RAY_ANGLES)

    def radii_deg(edge_deg: list[list[float]]) -> Floats:
        x_deg, y_deg = np.subtract(edge_deg, origin_deg).T
        return np.asarray(np.hypot(x_deg, y_deg))

    inner_deg, outer_deg = map(radii_deg, adaptive["band_deg"].values())
    covered = float(np.mean((inner_deg <= true_radii_deg) & (true_radii_deg <= outer_deg)))
    head_moved = bool(adaptive.get("head_moved"))
    return {
        "covers_contour": covered,
        "band_deg": float(np.mean(outer_deg - inner_deg)),
        "head_moved": head_moved,
        "covered_or_flagged": 1.0 if head_moved else covered,
    }
