"""How far a result is from the observer's truth, and what many such scores come to."""

import math
from collections.abc import Mapping
from typing import Any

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
from ....engine.study.stage import seeded
from ..adaptive.prior import ANGLES, Prior
from ..adaptive.summary import MEASURES, measures
from ..analysis import analyse
from ..plan import Plan
from .kinds import SHAPE_KEYS, kind_of, kinds_for, traits_of
from .later import seen_later
from .population import Outliner, notched_outline
from .rehearsal import rehearse
from .retina import Retina
from .table import by_kind
from .traits import Traits

_ERRORS = {
    "contour_deg": "Contour, RMS (deg)",
    "center_x_deg": "Centre, temporal (deg)",
    "center_y_deg": "Centre, up (deg)",
    "width_deg": "Width (deg)",
    "height_deg": "Height (deg)",
    "shift_deg": "Shift (deg)",
}


def score_rehearsal(
    plan: Plan,
    start: Prior,
    keys: Mapping[str, Any],
    source: str,
    seed: int,
    outliner: Outliner = notched_outline,
) -> Event:
    """Unless the keys give a shape, it is drawn, or is the earlier map moved a little."""
    mix, near_deg = kinds_for(plan.settings), plan.settings.adaptive.search_at_deg
    kind = kind_of(keys, source, seed, mix)
    if plan.settings.earlier_run and not SHAPE_KEYS & keys.keys():
        moved_deg = start.contour_deg + seeded(seed, "population").normal(0, 0.4, 2)
        keys = {**keys, "contour_deg": moved_deg.tolist()}
        if kind in ("large", "small") and keys["kind"] == "mixed":
            kind = "default"
            keys = {**keys, "kind": kind}
    traits = traits_of(keys, source, seed, outliner, mix=mix, near_deg=near_deg)
    events = rehearse(plan, start, traits, seed)
    trials = [event for event in events if event["event"] == "trial"]
    return {
        "seed": seed,
        **({"kind": kind} if kind else {}),
        "minutes": events[-1]["t_s"] / 60,
        "trials": sum(trial["accepted"] for trial in trials),
    } | score_at(analyse(plan, events), plan, traits, events[-1]["t_s"])


def score_at(result: Result, plan: Plan, traits: Traits, end_s: float) -> Event:
    """Against the observer as the run left it."""
    eye, roll_deg = plan.settings.blind_side, traits.roll_deg(end_s)
    scores = score(result, traits.contour(eye, roll_deg))
    if scores.get("mapped"):
        retina, safe = Retina(traits.contour(eye), plan.geometry), result["safe_zone"]
        retina.roll_deg = roll_deg
        scores["seen_later"], scores["edge_seen_later"] = seen_later(
            traits, retina, safe["center_deg"], (safe["width_deg"], safe["height_deg"])
        )
    return scores


def score(result: Result, true_deg: Floats) -> Event:
    """Errors are the estimate less the truth."""
    spot, safe, center_deg = result["blind_spot"], result["safe_zone"], box_center(true_deg)
    if recheck := result["recheck"]:
        shift_deg = np.subtract(center_deg, box_center(recheck["prior_contour_deg"]))
        return {
            "verdict": recheck["verdict"],
            "shifted": bool(math.hypot(*shift_deg) > recheck["tolerance_deg"]),
            "shift_deg": math.dist(recheck["shift_deg"], shift_deg),
        }
    if not spot:
        return {"mapped": False}
    safe_size_deg = safe["width_deg"], safe["height_deg"]
    safe_edge_deg = ellipse_outline(safe["center_deg"], safe_size_deg, 360)
    x, y = np.subtract(spot["center_deg"], center_deg).tolist()
    width, height = extent(true_deg)
    scores = {
        "mapped": True,
        "warned": bool(result["warnings"]),
        "seen_stated": result["safe_zone_seen"]["value"] if safe["width_deg"] else 0.0,
        "contour_deg": math.sqrt(np.mean(signed_distance(true_deg, *_outline(result).T) ** 2)),
        "center_x_deg": x if center_deg[0] > 0 else -x,
        "center_y_deg": y,
        "width_deg": spot["width_deg"] - width,
        "height_deg": spot["height_deg"] - height,
        "safe_inside": bool(signed_distance(true_deg, *safe_edge_deg.T).max() <= 0),
        "safe_width_ratio": safe["width_deg"] / width,
        "safe_ratio": math.prod(safe_size_deg) / (spot["width_deg"] * spot["height_deg"] / 4),
    }
    return scores | (_coverage(result["adaptive"], true_deg) if result["adaptive"] else {})


def _outline(result: Result) -> Floats:
    """Evenly along the best contour that the run has."""
    spot, heat = result["blind_spot"], result["heat_map"]
    corners = outline_of(np.array((heat and heat["contour_deg"]) or spot["contour_deg"]))
    loop = np.vstack([corners, corners[:1]])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(loop, axis=0).T)))
    evenly = np.linspace(0, along[-1], 240, endpoint=False)
    return np.column_stack([np.interp(evenly, along, part) for part in loop.T])


def _coverage(adaptive: Result, true_deg: Floats) -> dict[str, float]:
    origin_deg = as_point(adaptive["belief"]["origin_deg"])
    radii_deg = ray_lengths(true_deg, origin_deg, ANGLES)
    tilt_deg, usual_deg = (
        measures(origin_deg, radii_deg[None])[0, -1],
        adaptive["estimates"]["tilt_deg"]["value"],
    )
    tilt_deg = usual_deg + (tilt_deg - usual_deg + 90) % 180 - 90
    truths = (*box_center(true_deg), *extent(true_deg), polygon_area(true_deg), tilt_deg)
    covered = {}
    for name, truth in zip(MEASURES, truths, strict=True):
        low, high = adaptive["estimates"][name]["interval"]
        covered[f"covers_{name.rpartition('_')[0]}"] = float(low <= truth <= high)
    inner, outer = (np.hypot(*np.subtract(e, origin_deg).T) for e in adaptive["band_deg"].values())
    share = float(np.mean((inner <= radii_deg) & (radii_deg <= outer)))
    moved = bool(adaptive.get("head_moved"))
    return covered | {
        "covers_contour": share,
        "band_deg": float(np.mean(outer - inner)),
        "head_moved": moved,
        "covered_or_flagged": 1.0 if moved else share,
    }


def expectations(rows: list[Event]) -> list[str]:
    def column(key: str) -> Floats:
        return np.array([row[key] for row in rows if key in row], dtype=float)

    def line(name: str, values: Floats) -> str:
        median, most = np.percentile(np.abs(values), [50, 95])
        return f"{name:26}{values.mean():10.3f}{median:10.3f}{most:10.3f}"

    lines = [f"{'':26}{'mean':>10}{'median':>10}{'95th':>10}"]
    lines += [line(name, column(key)) for key, name in _ERRORS.items() if len(column(key))]
    lines += [line("Trials", column("trials")), line("Minutes", column("minutes"))]
    lines.append("Errors are from the 50% line: the mean is the bias, and the others ignore sign.")
    if "verdict" in rows[0]:
        for shifted, name in enumerate(("Within the tolerance", "Beyond it")):
            verdicts = [row["verdict"] for row in rows if row["shifted"] == shifted]
            counts = (f"{verdicts.count(word)} {word}" for word in ("holds", "shifted", "unclear"))
            lines.append(f"{name}: {', '.join(counts)}.")
        return lines
    mapped, warned = column("mapped").sum(), column("warned").sum()
    lines.append(
        f"{mapped:.0f} of {len(rows)} observers were mapped, {warned:.0f} of them with a warning."
    )
    if mapped:
        lines.append(
            f"The safe zone was inside for {column('safe_inside').mean():.1%}; its median area was "
            f"{np.median(column('safe_ratio')):.2f} times that of half the map's size."
        )
    if keys := dict.fromkeys(key for row in rows for key in row if key.startswith("covers_")):
        shares = (f"{key[7:].replace('_', ' ')} {column(key).mean():.1%}" for key in keys)
        lines.append(f"95% intervals held the truth: {', '.join(shares)}.")
    return [*lines, "", *by_kind(rows)]
