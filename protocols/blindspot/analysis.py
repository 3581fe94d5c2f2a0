"""The blind spot's part of `result.json`, rebuilt from the journal alone.

A function that takes `warnings` appends its own to that list.
"""

from dataclasses import asdict

from ...engine.adaptive.incremental import at_once
from ...engine.frame import Event, Result
from ...engine.geometry import Point, as_point
from ...engine.recording.events import with_trials_set_aside
from ...engine.recording.records import records_of
from .adaptive.recheck_result import conclude, model_for, prior_from_record
from .border import Crossing, Path
from .coordinates import coordinate_cautions
from .outline import BlindSpot, Outline, measure_blind_spot
from .perimetry import guessing_doubts
from .plan import Plan
from .plausibility import (
    map_warnings,
    path_warnings,
    reaches_screen_edge,
    unsafe_zone_warnings,
    unusual_warnings,
)
from .published_zone import MAX_PROPORTION_SEEN, published_zone
from .records import PathRecord, StoredMap, StoredMapRecord, TrialRecord
from .validation import HeatMapGrid
from .validation_result import heat_map_result, scaling_curve, scaling_result, visibility_by_cell


def analyse(plan: Plan, events: list[Event]) -> Result:
    """Return the map, the safe zone, the validation and the warnings of a run.

    The run may be unfinished. What it has not measured is None, or an empty list.
    """
    events = with_trials_set_aside(events)
    paths = records_of(events, PathRecord)
    trials = [trial for trial in records_of(events, TrialRecord) if trial["accepted"]]
    warnings = coordinate_cautions(plan)
    result: Result = {
        "eye": plan.settings.eye,
        "correction": plan.settings.correction,
        "method": plan.settings.method,
        "fixation_px": plan.fixation_px,
        "realised": actual_values(plan),
        "blind_spot": None,
        "safe_zone": None,
        "safe_zone_seen": None,
        "paths": [_path_result(path) for path in paths],
        "staircases": [],
        "scaling": None,
        "heat_map": None,
        "adaptive": None,
        "recheck": None,
        "warnings": warnings,
    }
    if stored_maps := records_of(events, StoredMapRecord):
        return result | _imported_result(plan, events, stored_maps[0], warnings)

    warnings += _trial_warnings(plan, trials)
    if plan.settings.is_perimetry:
        warnings += guessing_doubts(events)
    if plan.settings.method != "published":
        result |= _adaptive_result(plan, events, trials, warnings)
    elif any(event["event"] == "border_done" for event in events):
        crossings = [_crossing_of(path) for path in paths if not path["skipped"]]
        result |= _published_result(plan, events, crossings, trials, warnings)
    if result["blind_spot"] and not reaches_screen_edge(plan, BlindSpot(**result["blind_spot"])):
        warnings += path_warnings(plan, events)

    if scaling_trials := _in_section(trials, "scaling"):
        curve = scaling_curve(plan.settings.scaling, scaling_trials)
        result["scaling"] = scaling_result(curve, warnings)
    if heat_map_trials := _in_section(trials, "heat_map"):
        grid = HeatMapGrid.over(BlindSpot(**result["blind_spot"]), plan.settings.heat_map)
        visibility = visibility_by_cell(grid, heat_map_trials)
        result["heat_map"] = heat_map_result(plan, grid, visibility, warnings)
    return result


def actual_values(plan: Plan) -> Result:
    """Return the actual flicker rate, sizes and durations: on this rig, and in whole frames."""
    settings = plan.settings
    reversals_per_s = 0.0
    if plan.frames_per_reversal:
        reversals_per_s = settings.rig.display.refresh_hz / plan.frames_per_reversal
    return {
        "frames_per_reversal": plan.frames_per_reversal,
        "reversals_per_s": reversals_per_s,
        "probe_size_px": plan.probe_size_px,
        "tolerance_px": plan.tolerance_px,
        "duration_frames": {
            section: settings.rig.frames(table.duration_s)
            for section, table in settings.trial_tables.items()
        },
    }


def _published_result(
    plan: Plan,
    events: list[Event],
    crossings: list[Crossing],
    trials: list[TrialRecord],
    warnings: list[str],
) -> Result:
    """Return the map of the published method, by replaying the responses of its staircases."""
    outline = Outline(plan, crossings)
    for trial in _in_section(trials, "staircase"):
        outline.vertices[trial["vertex"]].record(trial["seen"])
    result = _map_and_zone(plan, events, outline.blind_spot(), warnings, refined=outline.refined)
    if plan.settings.staircase.enabled:
        result["staircases"] = _staircase_results(outline, warnings)
    warnings += map_warnings(plan, crossings, outline)
    return result


def _adaptive_result(
    plan: Plan, events: list[Event], trials: list[TrialRecord], warnings: list[str]
) -> Result:
    """Return the result of an adaptive map or a recheck, by giving its model the trials again.

    The result is empty if the run stopped before it had logged its prior.
    """
    prior_record = next((event for event in events if event["event"] == "prior"), None)
    if prior_record is None:
        return {}
    method = plan.settings.method
    prior = prior_from_record(prior_record)
    model = model_for(plan, prior_record)
    for trial in _in_section(trials, method):
        model.record(dict(trial))
    finished = any(event["event"] == "adaptive_done" for event in events)
    result = at_once(conclude(plan, model, finished=finished))
    result[method]["prior_contour_deg"] = prior.contour_deg.tolist()
    warnings += result.pop("warnings")
    return result


def _imported_result(
    plan: Plan, events: list[Event], stored: StoredMap, warnings: list[str]
) -> Result:
    """Return the result that the original tool stored, in our degrees and with our safe zone."""
    spot = measure_blind_spot(
        plan,
        center_px=as_point(stored["center_px"]),
        raw_vertices_px=[as_point(point) for point in stored["raw_vertices_px"]],
        vertices_px=[as_point(point) for point in stored["vertices_px"]],
    )
    warnings += unusual_warnings(plan, spot)
    result = _map_and_zone(plan, events, spot, warnings, refined=plan.settings.staircase.enabled)
    result["staircases"] = stored["staircases"]
    if curve := stored["scaling"]:
        result["scaling"] = scaling_result(curve, warnings)
    if heat_map := stored["heat_map"]:
        grid = HeatMapGrid(heat_map["x_px"], heat_map["y_px"], as_point(heat_map["cell_px"]))
        result["heat_map"] = heat_map_result(plan, grid, heat_map["visibility"], warnings)
    return result


def _map_and_zone(
    plan: Plan, events: list[Event], spot: BlindSpot, warnings: list[str], *, refined: bool
) -> Result:
    """Return the keys for a map and for the safe zone that the published method gives it."""
    zone, seen_later, shrunk = at_once(published_zone(plan, spot, events, refined=refined))
    warnings += unsafe_zone_warnings(
        (zone.width_deg, zone.height_deg), seen_later, MAX_PROPORTION_SEEN
    )
    return {
        "blind_spot": asdict(spot),
        "safe_zone": asdict(zone),
        "safe_zone_seen": {"value": seen_later, "shrunk": shrunk},
    }


def _in_section(trials: list[TrialRecord], section: str) -> list[TrialRecord]:
    return [trial for trial in trials if trial["section"] == section]


def _crossing_of(record: PathRecord) -> Crossing:
    return Crossing(Path(record["sweep"], record["position_px"]), tuple(record["clicks_px"]))


def _path_result(record: PathRecord) -> Result:
    """Return a path's clicks and its two border points, if it has any, as points on the screen."""
    crossing = _crossing_of(record)
    points_px: list[Point] = []
    if not record["skipped"] and len(crossing.clicks_px) >= 2:
        points_px = crossing.points_px
    return {
        "sweep": record["sweep"],
        "position_px": record["position_px"],
        "skipped": record["skipped"],
        "clicks_px": [crossing.path.point(click) for click in crossing.clicks_px],
        "points_px": points_px,
    }


def _trial_warnings(plan: Plan, trials: list[TrialRecord]) -> list[str]:
    """Return warnings about accepted trials that had a timing fault or lay off the screen."""
    warnings = []
    faulty = [trial for trial in trials if trial["fault"]]
    if faulty:
        warnings.append(
            f"{len(faulty)} of the trials used had a dropped frame or a loss of focus, after "
            f"{plan.settings.max_timing_repeats} repeats each. See `fault` in trials.csv."
        )
    off_screen = [
        trial for trial in trials if not plan.geometry.on_screen((trial["x_px"], trial["y_px"]))
    ]
    if off_screen:
        warnings.append(
            f"{len(off_screen)} of the trials had the stimulus off the screen, so the map may come "
            "out too large. Move the fixation point, or the participant closer."
        )
    return warnings


def _staircase_results(outline: Outline, warnings: list[str]) -> list[Result]:
    """Return the levels, the responses and the threshold of each vertex's staircase."""
    unfinished = [vertex for vertex in outline.vertices if not vertex.staircase.finished]
    if unfinished:
        warnings.append(
            f"{len(unfinished)} of {len(outline.vertices)} staircases did not finish. "
            "Their vertices are where the clicks put them."
        )
    return [
        {"levels_px": vertex.levels_px, "seen": vertex.answers, "threshold_px": vertex.threshold_px}
        for vertex in outline.vertices
    ]
