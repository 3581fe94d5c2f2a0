"""The blind spot's part of `result.json`, rebuilt from the journal alone."""

from dataclasses import asdict

import numpy as np

from ...engine.adaptive.incremental import at_once
from ...engine.frame import Event, Result
from ...engine.geometry import as_point, extent
from ...engine.recording.past import with_trials_set_aside
from .adaptive.recheck_result import conclude, model_for, start_of
from .border import Crossing, Path
from .coordinates import coordinate_cautions
from .outline import BlindSpot, Outline, Zone, measure
from .perimetry import guessing_doubts
from .plan import Plan
from .plausibility import doubts, path_doubts, reaches_the_edge, unsafe_zone, unusual
from .published_zone import MOST_SEEN, published_zone
from .validation import Grid, fit_sigmoid, half_contour_px, scales

# Above this share of "seen", the smallest ellipse is not explained by slips of the finger.
_SAFE_VISIBILITY = 0.25


def analyse(plan: Plan, events: list[Event]) -> Result:
    events = with_trials_set_aside(events)
    paths = [event for event in events if event["event"] == "path"]
    trials = [event for event in events if event["event"] == "trial" and event["accepted"]]
    warnings = coordinate_cautions(plan)
    result: Result = {
        "eye": plan.settings.eye,
        "correction": plan.settings.correction,
        "method": plan.settings.method,
        "fixation_px": plan.fixation_px,
        "realised": realised(plan),
        "blind_spot": None,
        "safe_zone": None,
        "safe_zone_seen": None,
        "paths": [_path(event) for event in paths],
        "staircases": [],
        "scaling": None,
        "heat_map": None,
        "adaptive": None,
        "recheck": None,
        "warnings": warnings,
    }
    if stored := next((event for event in events if event["event"] == "stored_map"), None):
        return result | _imported(plan, events, stored, warnings)
    warnings += trial_warnings(plan, trials)
    if plan.settings.is_perimetry:
        warnings += guessing_doubts(events)
    if plan.settings.method != "published":
        result |= _adaptive(plan, events, trials, warnings)
    elif any(event["event"] == "border_done" for event in events):
        crossings = [_crossing(event) for event in paths if not event["skipped"]]
        result |= _published(plan, events, crossings, trials, warnings)
    if result["blind_spot"] and not reaches_the_edge(plan, BlindSpot(**result["blind_spot"])):
        warnings += path_doubts(plan, events)
    if scaling := _of(trials, "scaling"):
        result["scaling"] = _scaling(plan, scaling, warnings)
    if heat_map := _of(trials, "heat_map"):
        result["heat_map"] = _heat_map(plan, BlindSpot(**result["blind_spot"]), heat_map, warnings)
    return result


def _published(
    plan: Plan,
    events: list[Event],
    crossings: list[Crossing],
    trials: list[Event],
    warnings: list[str],
) -> Result:
    outline = Outline(plan, crossings)
    for trial in _of(trials, "staircase"):
        outline.vertices[trial["vertex"]].record(trial["seen"])
    found = _with_zone(plan, events, outline.blind_spot(), warnings, refined=outline.refined)
    if plan.settings.staircase.enabled:
        found["staircases"] = _staircases(outline, warnings)
    warnings += doubts(plan, crossings, outline)
    return found


def _with_zone(
    plan: Plan, events: list[Event], spot: BlindSpot, warnings: list[str], *, refined: bool
) -> Result:
    zone, seen, shrunk = at_once(published_zone(plan, spot, events, refined=refined))
    warnings += unsafe_zone((zone.width_deg, zone.height_deg), seen, MOST_SEEN)
    return {
        "blind_spot": asdict(spot),
        "safe_zone": asdict(zone),
        "safe_zone_seen": {"value": seen, "shrunk": shrunk},
    }


def _adaptive(plan: Plan, events: list[Event], trials: list[Event], warnings: list[str]) -> Result:
    prior = next((event for event in events if event["event"] == "prior"), None)
    if prior is None:
        return {}
    start = start_of(prior)
    model = model_for(plan, prior)
    for trial in _of(trials, plan.settings.method):
        model.record(trial)
    finished = any(event["event"] == "adaptive_done" for event in events)
    found = at_once(conclude(plan, model, finished=finished))
    found[plan.settings.method]["prior_contour_deg"] = start.contour_deg.tolist()
    warnings += found.pop("warnings")
    return found


def _imported(plan: Plan, events: list[Event], stored: Event, warnings: list[str]) -> Result:
    """The original tool's own result, in our degrees."""
    raw_px, final_px = (list(map(as_point, stored[k])) for k in ("raw_vertices_px", "vertices_px"))
    spot = measure(plan, as_point(stored["center_px"]), raw_px, final_px)
    warnings += unusual(plan, spot)
    scaling, heat = stored["scaling"], stored["heat_map"]
    if heat:
        grid = Grid(heat["x_px"], heat["y_px"], as_point(heat["cell_px"]))
    return _with_zone(plan, events, spot, warnings, refined=plan.settings.staircase.enabled) | {
        "staircases": stored["staircases"],
        "scaling": scaling and scaling | {"fit": _fit(scaling, warnings)},
        "heat_map": heat and _contour(plan, grid, heat["visibility"], warnings),
    }


def realised(plan: Plan) -> Result:
    """What whole frames and this rig make of the settings."""
    settings, per_reversal = plan.settings, plan.frames_per_reversal
    refresh_hz = settings.rig.display.refresh_hz
    return {
        "frames_per_reversal": per_reversal,
        "reversals_per_s": refresh_hz / per_reversal if per_reversal else 0.0,
        "probe_size_px": plan.probe_size_px,
        "tolerance_px": plan.tolerance_px,
        "duration_frames": {
            name: settings.rig.frames(getattr(settings, name).duration_s)
            for name in ("staircase", "scaling", "heat_map", "adaptive")
        },
    }


def _of(trials: list[Event], section: str) -> list[Event]:
    return [trial for trial in trials if trial["section"] == section]


def _crossing(event: Event) -> Crossing:
    return Crossing(Path(event["sweep"], event["position_px"]), tuple(event["clicks_px"]))


def _path(event: Event) -> Result:
    crossing = _crossing(event)
    return {
        "sweep": event["sweep"],
        "position_px": event["position_px"],
        "skipped": event["skipped"],
        "clicks_px": [crossing.path.point(click) for click in crossing.clicks_px],
        "points_px": [] if event["skipped"] or len(crossing.clicks_px) < 2 else crossing.points_px,
    }


def trial_warnings(plan: Plan, trials: list[Event]) -> list[str]:
    warnings = []
    if flawed := sum(bool(trial["fault"]) for trial in trials):
        warnings.append(
            f"{flawed} of the trials used had a dropped frame or a loss of focus, after "
            f"{plan.settings.max_timing_repeats} repeats each. See `fault` in trials.csv."
        )
    if unseen := sum(not plan.geometry.on_screen((t["x_px"], t["y_px"])) for t in trials):
        warnings.append(
            f"{unseen} of the trials had the stimulus off the screen, so the map may come out "
            "too large. Move the fixation point, or the participant closer."
        )
    return warnings


def _staircases(outline: Outline, warnings: list[str]) -> list[Result]:
    if unfinished := sum(not vertex.staircase.finished for vertex in outline.vertices):
        warnings.append(
            f"{unfinished} of {len(outline.vertices)} staircases did not finish. "
            "Their vertices are where the clicks put them."
        )
    return [
        {"levels_px": v.levels_px, "seen": v.answers, "threshold_px": v.threshold_px}
        for v in outline.vertices
    ]


def _share_seen(trials: list[Event]) -> float | None:
    return sum(trial["seen"] for trial in trials) / len(trials) if trials else None


def _scaling(plan: Plan, trials: list[Event], warnings: list[str]) -> Result:
    by_scale: dict[float, list[Event]] = {scale: [] for scale in scales(plan.settings.scaling)}
    for trial in trials:
        by_scale[trial["scale"]].append(trial)
    scaling = {
        "scales": list(by_scale),
        "trials": [len(own) for own in by_scale.values()],
        "visibility": [_share_seen(own) for own in by_scale.values()],
    }
    return scaling | {"fit": _fit(scaling, warnings)}


def _fit(scaling: Result, warnings: list[str]) -> Result | None:
    tested = np.array([scaling["scales"], scaling["visibility"]], dtype=float).T
    tested = tested[np.isfinite(tested[:, 1])]
    fit = fit_sigmoid(tested[:, 0], tested[:, 1])
    if fit is None:
        warnings.append("Scaling has no fit: visibility did not rise through 50% in its range.")
    smallest, visibility = tested[0]
    if smallest <= 0.7 and visibility > _SAFE_VISIBILITY:
        warnings.append(
            f"The ellipse at {smallest:.2f} of the mapped size was seen in {visibility:.0%} of "
            "trials. Do not rely on the safe zone: map again."
        )
    return {"midpoint": fit[0], "slope": fit[1]} if fit else None


def _heat_map(plan: Plan, spot: Zone, trials: list[Event], warnings: list[str]) -> Result:
    grid = Grid.over(spot, plan.settings.heat_map)
    cells: list[list[list[Event]]] = [[[] for _ in grid.x_px] for _ in grid.y_px]
    for trial in trials:
        cells[trial["row"]][trial["column"]].append(trial)
    return _contour(plan, grid, [[_share_seen(cell) for cell in row] for row in cells], warnings)


def _contour(
    plan: Plan, grid: Grid, visibility: list[list[float | None]], warnings: list[str]
) -> Result:
    result = asdict(grid) | {"visibility": visibility}
    result |= dict.fromkeys(
        ["contour_px", "width_px", "height_px", "contour_deg", "width_deg", "height_deg"]
    )
    if any(None in row for row in visibility):
        warnings.append("The heat map has no contour: some cells were never tested.")
        return result
    found = half_contour_px(grid, np.array(visibility, dtype=float))
    if found is None:
        warnings.append("The heat map has no contour: no cell was seen less than half the time.")
        return result
    contour_px, closed = found
    if not closed:
        warnings.append(
            "The blind region reaches the edge of the heat map, so its size there is a lower "
            "bound. Raise heat_map.width_scale or heat_map.height_scale."
        )
    contour_deg = plan.geometry.to_deg(contour_px, plan.fixation_px)
    for unit, contour in (("px", contour_px), ("deg", contour_deg)):
        result[f"contour_{unit}"] = contour.tolist()
        result[f"width_{unit}"], result[f"height_{unit}"] = extent(contour)
    return result
