"""A block of the original's data as a run. Its stored result is kept, not worked out again."""

import math
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ....analysis.imported import Imported
from ....engine.config.rig import Rig
from ....engine.errors import InputError
from ....engine.frame import Event
from ....engine.geometry import Point, as_point
from ....engine.recording.arrays import FRAME, GAZE
from ....engine.version import FORMAT
from ..plan import Plan, make_plan
from . import tracking
from .companions import read_block
from .config import plain, to_settings
from .grid import Grid, value_of

# Where an imported run keeps the block's tables, which hold more than a run has a place for.
ORIGINAL = "original"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_NEEDED = ("Test_Eye", "Fix_Pos(pix)", "BS_Center")
_MOST_POINTS = 10_000


def import_block(path: Path, rig: Rig | None) -> Imported | None:
    if path.suffix.lower() not in (".csv", ".json") or not path.is_file():
        return None
    grids = read_block(path)
    main = grids[""]
    if len(main.rows) > 1:
        raise InputError(f"{path}: has {len(main.rows)} rows. Expected one block.")
    for name in _NEEDED:
        if main.column(name) == [None]:
            raise InputError(f"{path}: {name} is empty.")
    values = dict(zip(map(plain, main.columns), main.rows[0], strict=True))
    # A spreadsheet drops the zeros of a label such as 03, which the file's name still has.
    named, label = path.stem.partition("_")[0], str(values.get("participant"))
    if named.isdecimal() and named.lstrip("0") == label.lstrip("0"):
        values["participant"] = named
    values["eye_tracker"] = "tolerance(deg)" in values or any("tracking" in part for part in grids)
    values.setdefault("staircase", "Staircase" in grids or "staircase_data" in values)
    notes: list[str] = []
    method = plain(str(values.setdefault("validation", _method(grids.get("Validation")))))
    plan = make_plan(to_settings(values, {method: values}, rig, str(path), notes))
    stored = _stored_map(plan, values, grids, notes)
    frames, gaze, trials = _recording(plan, grids, stored, notes)
    start = {
        "event": "start",
        "format": FORMAT,
        "engine_version": None,
        "started": _started(values.get("date")),
        "simulated": False,
        "timing": {"verified": False, "refresh_hz": plan.settings.rig.display.refresh_hz},
        "gaze_source": "imported" if values["eye_tracker"] else "none",
        "imported": path.stem,
        "warnings": notes,
    }
    events = [
        start,
        {"event": "fixate", "center_px": plan.fixation_px, "tolerance_px": plan.tolerance_px},
        *_paths(values, main.source),
        *trials,
        {"event": "stored_map", **stored},
        {"event": "complete"},
    ]
    events = [{"event": None, "frame": -1, "t_s": 0.0} | event for event in events]
    files = {f"{ORIGINAL}/block{part}.csv": grid.csv() for part, grid in grids.items()}
    return Imported(plan.settings, notes, events, frames, gaze, files)


def _method(validation: Grid | None) -> str:
    return "No" if not validation else "Scaling" if len(validation.rows) == 1 else "Heat_Map"


def _started(date: Any) -> str | None:
    try:
        year, month, day, time = str(date).split("_")[:4]
        when = datetime(int(year), MONTHS.index(month) + 1, int(day), int(time[:2]), int(time[2:4]))
    except ValueError:
        return None
    return when.isoformat()


def _points(value: Any, name: str, source: str, least: int = 0) -> list[Point]:
    try:
        points = np.array(value or np.zeros((0, 2)), dtype=float)
        usable = points.ndim == 2 and points.shape[1] == 2 and (np.abs(points) < 1e5).all()
    except (TypeError, ValueError):
        usable = False
    if not usable or not least <= len(points) <= _MOST_POINTS:
        raise InputError(f"{source}: {name}: expected {least} to {_MOST_POINTS} pairs of numbers.")
    return list(map(as_point, points))


def _paths(values: dict[str, Any], source: str) -> Iterator[Event]:
    def by_path(name: str, axis: int) -> list[tuple[float, list[float]]]:
        groups = groupby(_points(values.get(plain(name)), name, source), lambda p: p[1 - axis])
        return [(position, [point[axis] for point in group]) for position, group in groups]

    across, up = by_path("H_Clicks", 0), by_path("V_Clicks", 1)
    sweeps = {"first_horizontal": across[:-1], "vertical": up, "last_horizontal": across[-1:]}
    paths = [(sweep, *path) for sweep, own in sweeps.items() for path in own]
    for number, (sweep, position_px, clicks_px) in enumerate(paths, 1):
        labels = {"path": number, "sweep": sweep, "position_px": position_px}
        yield {"event": "path", **labels, "clicks_px": clicks_px, "skipped": False}


def _stored_map(
    plan: Plan, values: dict[str, Any], grids: dict[str, Grid], notes: list[str]
) -> Event:
    source, settings = grids[""].source, plan.settings
    (center,) = _points([values["bs_center"]], "BS_Center", source, 1)
    final = _points(values["bs_vertices"], "BS_Vertices", source, 3)
    raw = _points(values.get("raw_bs_vertices") or final, "Raw_BS_Vertices", source, 3)
    if len(raw) != len(final):
        raise InputError(f"{source}: Raw_BS_Vertices and BS_Vertices differ in number.")
    for axis, name in enumerate(("BS_width", "BS_height")):
        size_px, span_px = values.get(plain(name)), np.ptp(final, axis=0)[axis]
        if size_px is not None and not (
            isinstance(size_px, int | float) and abs(size_px - span_px) < 0.51
        ):
            raise InputError(f"{source}: {name} is {size_px}, and BS_Vertices span {span_px:g}.")
    staircases = []
    for point, trials in _staircase_data(values, grids):
        at = int(np.hypot(*np.subtract(raw, point).T).argmin())
        moved_px = round(math.dist(raw[at], center) - math.dist(final[at], center), 6)
        levels_px = [level for _, level in _points(trials, "a staircase", source)]
        staircases.append(
            {"vertex": at, "levels_px": levels_px, "seen": None, "threshold_px": moved_px}
        )
    stored: Event = {"center_px": center, "raw_vertices_px": raw, "vertices_px": final}
    stored |= {"staircases": staircases, "scaling": None, "heat_map": None}
    method = settings.validation.method
    if method != "none" and "Validation" in grids:
        stored[method] = _validation(plan, grids["Validation"])
    elif method != "none":
        notes.append("The block's Validation file was not found beside or below its main file.")
    return stored


def _staircase_data(values: dict[str, Any], grids: dict[str, Grid]) -> list[tuple[Point, Any]]:
    data, source = values.get("staircase_data"), grids[""].source
    if not isinstance(data, dict) and (grid := grids.get("Staircase")):
        data = {name: [c for c in grid.column(name) if c is not None] for name in grid.columns}
        source = grid.source
    found = []
    for name, trials in data.items() if isinstance(data, dict) else ():
        try:
            point = value_of(name.removeprefix("Dot_"))
        except ValueError:
            point = name
        found.append((_points([point], f"the staircase {name[:40]}", source, 1)[0], trials))
    return found


def _validation(plan: Plan, grid: Grid) -> Event:
    scaling = plan.settings.validation.method == "scaling"
    try:
        xs, shares = np.array(grid.columns, dtype=float), np.array(grid.rows, dtype=float)
        ys = np.array([] if scaling else grid.index, dtype=float)
        usable = ((shares >= 0) & (shares <= 1)).all() and (len(shares) == 1) == scaling
        usable &= len(xs) > 1 and (np.diff(xs) > 0).all() and (np.diff(ys) < 0).all()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        form = "one row under rising scales" if scaling else "x rising and y falling"
        raise InputError(f"{grid.source}: expected shares from 0 to 1, with {form}.")
    table, key = (
        (plan.settings.scaling, "steps") if scaling else (plan.settings.heat_map, "columns")
    )
    if key in table.model_fields_set and getattr(table, key) != len(xs):
        raise InputError(
            f"{grid.source}: has {len(xs)} columns, and the main file says {getattr(table, key)}."
        )
    if scaling:
        trials = [plan.settings.scaling.repeats] * len(xs)
        return {"scales": xs.tolist(), "trials": trials, "visibility": shares[0].tolist()}
    cell_px = np.diff(xs).mean(), -np.diff(ys).mean()
    return {"x_px": xs, "y_px": ys, "cell_px": cell_px, "visibility": shares}


def _recording(
    plan: Plan, grids: dict[str, Grid], stored: Event, notes: list[str]
) -> tuple[Any, Any, list[Event]]:
    frames, gaze = np.zeros(0, FRAME), np.zeros(0, GAZE)
    trials: list[Event] = []
    for phase in tracking.PHASES:
        if grid := grids.get(f"{phase}_tracking"):
            more, samples = tracking.frames_and_gaze(grid, plan.settings.rig.display.refresh_hz)
            # The two files code "seen" in opposite ways.
            if phase == "Staircase":
                own = list(tracking.trials(grid, more, len(frames), seen_code=0))
                trials += _staircase_trials(own, stored, notes)
            elif phase == "Validation":
                own = list(tracking.trials(grid, more, len(frames), seen_code=1))
                trials += [trial | {"section": plan.settings.validation.method} for trial in own]
            frames, gaze = np.concatenate([frames, more]), np.concatenate([gaze, samples])
    stored["staircases"].sort(key=lambda staircase: staircase["vertex"])
    return frames, gaze, trials


def _staircase_trials(trials: list[Event], stored: Event, notes: list[str]) -> list[Event]:
    """The original ran its staircases in turn, so the accepted answers belong to them in order."""
    steps = [(one, level) for one in stored["staircases"] for level in one["levels_px"]]
    accepted = sum(trial["accepted"] for trial in trials)
    if accepted != len(steps):
        notes.append(
            f"The staircases have {len(steps)} trials and their tracking file {accepted} answers, "
            "so the answers are not matched to levels."
        )
        steps = []
    labelled, at = [], 0
    for trial in trials:
        labels: Event = {"section": "staircase"}
        if at < len(steps):
            one, level_px = steps[at]
            labels |= {"vertex": one["vertex"], "level_px": level_px}
            if trial["accepted"]:
                one["seen"] = [*(one["seen"] or []), trial["seen"]]
                at += 1
        labelled.append(trial | labels)
    return labelled
