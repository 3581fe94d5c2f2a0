"""A run as the CSV and JSON files that the original writes."""

import re
from datetime import datetime
from itertools import zip_longest
from typing import Any

import numpy as np

from ....analysis.movements.tables import LING_LOST_PX
from ....engine.errors import InputError
from ....engine.frame import Event, Result
from ....engine.gaze.gate import STALE_S
from ....engine.recording.recorded import Recorded
from ..plan import Plan
from .block import MONTHS, ORIGINAL
from .companions import read_block
from .config import SECTION_KEYS
from .grid import Grid
from .literals import whole

_PHASES = {"first_horizontal": "HT", "vertical": "VT", "last_horizontal": "HD"}
_METHODS = {"scaling": "Scaling", "heat_map": "Heat_Map", "none": "No"}
_BUTTONS = ("left", "right", "space", "e", "d")
_GAZE_COLUMNS = ["frameN", "routine_time", "global_time", "gaze", "good_fixation"]


def export_block(plan: Plan, run: Recorded, result: Result) -> dict[str, str]:
    if stem := run.events[0].get("imported"):
        grids = read_block(run.folder / ORIGINAL / "block.csv")
    elif result["method"] != "published":
        raise InputError(f"{run.folder}: the original's files have no place for an adaptive run.")
    elif not result["blind_spot"]:
        raise InputError(f"{run.folder} has no map, and the original's files need one.")
    else:
        grids = _grids(plan, run, result)
        labels = (_in_a_name(result[key]) for key in ("participant", "session"))
        stem = "{}_{}_BS_mapping_{}".format(*labels, _date(result))
    stem = re.sub(r"[/\\]", "-", stem)
    return {
        f"{stem}{part}{suffix}": text
        for part, grid in grids.items()
        for suffix, text in ((".csv", grid.csv()), (".json", grid.json()))
    }


def _in_a_name(label: str) -> str:
    safe = re.sub(r'[\0- /\\:*?"<>|]|^[.=-]', "-", label).lstrip("-") or "x"
    return safe.encode()[:80].decode(errors="ignore")


def _date(result: Result) -> str:
    when = datetime.fromisoformat(result["started"])
    return f"{when.year}_{MONTHS[when.month - 1]}_{when:%d_%H%M}"


def _grids(plan: Plan, run: Recorded, result: Result) -> dict[str, Grid]:
    staircases = {
        str(tuple(point)): list(enumerate(map(whole, one["levels_px"]), 1))
        for point, one in zip(
            result["blind_spot"]["raw_vertices_px"], result["staircases"], strict=False
        )
    }
    main = _main(plan, result, staircases)
    grids = {"": Grid("", list(main), [0], [list(main.values())], result["participant"])}
    if rows := [list(row) for row in zip_longest(*staircases.values())]:
        grids["Staircase"] = Grid("", list(staircases), list(range(len(rows))), rows)
    if scaling := result["scaling"]:
        grids["Validation"] = Grid(
            "", _labels(scaling["scales"]), ["visible"], [scaling["visibility"]]
        )
    if heat := result["heat_map"]:
        ys = [round(y_px, 2) for y_px in heat["y_px"]]
        grids["Validation"] = Grid("", _labels(heat["x_px"]), ys, heat["visibility"])
    return grids | (_tracking(run, result) if len(run.gaze) else {})


def _labels(values: list[float]) -> list[str]:
    """Two decimals, as in the original, unless that would make two columns alike."""
    short = [str(round(value, 2)) for value in values]
    return short if len(set(short)) == len(short) else list(map(str, values))


def _main(plan: Plan, result: Result, staircases: dict[str, Any]) -> dict[str, Any]:
    settings, spot = plan.settings, result["blind_spot"]
    display, method = settings.rig.display, settings.validation.method
    paths = [path for path in result["paths"] if not path["skipped"]]
    across = [path for path in paths if path["sweep"] != "vertical"]
    up = [path for path in paths if path["sweep"] == "vertical"]

    def points(own: list[Result], key: str) -> list[tuple[float, ...]]:
        return [tuple(point) for path in own for point in path[key]]

    def section(name: str) -> dict[str, Any]:
        own = getattr(settings, name).model_dump()
        own |= {"start_px": plan.start_px, "steps_px": plan.steps_px}
        return {theirs: whole(own[ours]) for theirs, ours in SECTION_KEYS[name].items()}

    main = {
        "ExpName": "BS_mapping",
        "Date": _date(result),
        "Session": settings.session,
        "Monitor_Name": settings.rig.name,
        "Monitor_Size(pix)": display.size_px,
        "FrameRate": float(result["timing"]["refresh_hz"]),
        "Distance(cm)": whole(display.distance_cm),
        "Participant": settings.participant,
        "Sex": settings.sex,
        "Age": whole(settings.age),
        "Test_Eye": settings.eye.upper(),
        "BG_Color": settings.background,
        "Fix_Pos(pix)": list(whole(plan.fixation_px)),
        "Fix_Size(pix)": whole(plan.fixation_size_px),
        "Fix_Color": settings.fixation.color,
        "Cursor_Color": settings.probe.color,
        "Cursor_Size(pix)": whole(plan.probe_size_px),
        "Flickering(Hz)": whole(settings.probe.reversals_per_s),
        "Mode": settings.border.mode.capitalize(),
        "H_Trials": [path["position_px"] for path in across],
        "HT_N": len(across),
        "V_Trials": [path["position_px"] for path in up],
        "VT_N": len(up),
        "H_Clicks": points(across, "clicks_px"),
        "H_Points": points(across[-1:] if plan.cardinal_only else across, "points_px"),
        "V_Clicks": points(up, "clicks_px"),
        "V_Points": points(up, "points_px"),
        "BS_Center": tuple(spot["center_px"]),
        "Raw_BS_Vertices": points([spot], "raw_vertices_px"),
        "BS_Vertices": points([spot], "vertices_px"),
        "BS_width": spot["width_px"],
        "BS_height": spot["height_px"],
        "Staircase": settings.staircase.enabled,
        "Validation": _METHODS[method],
    }
    if settings.staircase.enabled:
        main |= section("staircase") | {"Staircase_Data": staircases}
    if method != "none":
        main |= section(method)
    if result["gaze_source"] != "none":
        main["Tolerance(deg)"] = round(plan.tolerance_px / plan.px_per_deg_at_fixation, 4)
        main["Calibration_Type"] = settings.gaze.calibration
    return main


def _tracking(run: Recorded, result: Result) -> dict[str, Grid]:
    """A row for each frame of each phase, with the newest sample at its swap."""
    spans: dict[str, list[int]] = {}
    for event in run.of("path_start", "path"):
        spans.setdefault(_PHASES[event["sweep"]], []).append(event["frame"])
    clicks = {event["frame"] for event in run.of("click")}
    grids = {
        f"{phase}_tracking": _rows(run, rows, {"click": [row in clicks for row in rows]})
        for phase, rows in ((p, range(min(own) + 1, max(own) + 1)) for p, own in spans.items())
    }
    keys = {event["frame"]: event["key"] for event in run.of("key") if event["key"] in _BUTTONS}
    first = max(max(own) for own in spans.values()) + 1
    for phase in ("Staircase", "Validation"):
        in_staircase = phase == "Staircase"
        if own := [t for t in run.of("trial") if (t["section"] == "staircase") == in_staircase]:
            rows = range(first, min(own[-1]["frame"] + 1, len(run.frames)))
            columns = {"button": [keys.get(row) for row in rows]}
            columns |= _trial_columns(run, result, own, rows)
            grids[f"{phase}_tracking"], first = _rows(run, rows, columns), rows.stop
    return grids


def _trial_columns(run: Recorded, result: Result, trials: list[Event], rows: range) -> Event:
    count, first = len(rows), rows.start
    shown, responses, conditions = [False] * count, [None] * count, [None] * count
    times_s, begin = run.frames["t_s"][first : rows.stop], 0
    for trial in trials:
        end = min(count, trial["frame"] + 1 - first)
        for row in range(trial["onset_frame"] - first, end):
            shown[row] = bool(times_s[row] < trial["offset_s"])
        condition: Any = trial.get("scale", (round(trial["x_px"], 2), round(trial["y_px"], 2)))
        # The original codes "not seen" as 1 in a staircase, and "seen" as 1 in validation.
        code: Any = int(trial["seen"] != (trial["section"] == "staircase"))
        if trial["section"] == "staircase":
            condition = tuple(result["blind_spot"]["raw_vertices_px"][trial["vertex"]])
        elif trial["section"] == "scaling":
            condition = round(condition, 2)
        conditions[begin:end] = [condition] * (end - begin)
        responses[end - 1] = code if trial["accepted"] else None
        begin = end
    return {"stimulus_display": shown, "recorded_response": responses, "condition": conditions}


def _rows(run: Recorded, rows: range, more: dict[str, list[Any]]) -> Grid:
    frames, gaze = run.frames[rows.start : rows.stop], run.gaze
    times_s = frames["t_s"]
    samples = gaze[np.maximum(0, np.searchsorted(gaze["t_s"], times_s, "right") - 1)]
    gaze_px = np.column_stack([samples["x_px"], samples["y_px"]]).astype(float).round(3)
    gaze_px[~(np.abs(times_s - samples["t_s"]) <= STALE_S) | np.isnan(gaze_px[:, 0])] = LING_LOST_PX
    columns = [times_s - times_s[:1], times_s, gaze_px, frames["fixating"]]
    cells = zip(range(len(frames)), *(c.tolist() for c in columns), *more.values(), strict=False)
    # A power cut may have taken the times of some frames.
    kept = [list(row) for row in cells if np.isfinite(row[2])]
    return Grid("", [*_GAZE_COLUMNS, *more], list(range(len(kept))), kept)
