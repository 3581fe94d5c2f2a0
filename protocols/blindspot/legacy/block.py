"""A block of the original's data as a run. Its stored result is kept, not worked out again.

`values` are the cells of the block's main file, by `plain_name`. A function that takes `notes`
appends to that list what it had to assume.
"""

from collections.abc import Mapping
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....analysis.imported import Imported
from ....engine.config.rig import Rig
from ....engine.errors import InputError
from ....engine.frame import Event
from ....engine.recording.arrays import FRAME, GAZE
from ....engine.version import FORMAT
from ..plan import Plan, make_plan
from ..records import StoredStaircase
from . import tracking
from .companions import MAIN, SUFFIXES, read_block
from .config import plain_name, to_settings
from .sheet import Sheet
from .stored_map import as_points, read_stored_map

# Where an imported run keeps the block's tables, which hold more than a run has a place for.
ORIGINAL_FOLDER = "original"
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_REQUIRED_COLUMNS = ("Test_Eye", "Fix_Pos(pix)", "BS_Center")
# The fields that open every record. Only trials have a frame and a time of their own.
_UNTIMED_RECORD: Event = {"event": None, "frame": -1, "t_s": 0.0}


def import_block(path: Path, rig: Rig | None) -> Imported | None:
    """Import a block from its main file. Return None if the path is not a CSV or JSON file."""
    if path.suffix.lower() not in SUFFIXES or not path.is_file():
        return None
    sheets = read_block(path)
    values = _main_values(path, sheets)
    notes: list[str] = []
    validation_method = plain_name(str(values["validation"]))
    plan = make_plan(to_settings(values, {validation_method: values}, rig, str(path), notes))
    stored = read_stored_map(plan, values, sheets, notes)
    frames, gaze, trials = _read_recording(plan, sheets, stored["staircases"], notes)
    # Only now, since matching the responses needed the order in which the staircases ran.
    stored["staircases"].sort(key=lambda staircase: staircase["vertex"])

    records: list[Event] = [
        _start_record(plan, values, path.stem, notes),
        {"event": "fixate", "center_px": plan.fixation_px, "tolerance_px": plan.tolerance_px},
        *_path_records(values, sheets[MAIN].source),
        *trials,
        {"event": "stored_map", **stored},
        {"event": "complete"},
    ]
    events = [_UNTIMED_RECORD | record for record in records]
    files = {
        f"{ORIGINAL_FOLDER}/block{ending}.csv": sheet.as_csv() for ending, sheet in sheets.items()
    }
    return Imported(plan.settings, notes, events, frames, gaze, files)


def _main_values(path: Path, sheets: Mapping[str, Sheet]) -> dict[str, object]:
    """Return the cells of the main file's one row, and the settings that its companions imply."""
    main = sheets[MAIN]
    if len(main.rows) > 1:
        raise InputError(f"{path}: has {len(main.rows)} rows. Expected one block.")
    for name in _REQUIRED_COLUMNS:
        if main.column(name) == [None]:
            raise InputError(f"{path}: {name} is empty.")
    values = dict(zip(map(plain_name, main.columns), main.rows[0], strict=True))

    # A spreadsheet drops the zeros of a label such as 03, which the file's name still has.
    label_in_name = path.stem.partition("_")[0]
    label_in_cell = str(values.get("participant"))
    if label_in_name.isdecimal() and label_in_name.lstrip("0") == label_in_cell.lstrip("0"):
        values["participant"] = label_in_name

    has_tracking_file = any("tracking" in ending for ending in sheets)
    values["eye_tracker"] = "tolerance(deg)" in values or has_tracking_file
    values.setdefault("staircase", "Staircase" in sheets or "staircase_data" in values)
    values.setdefault("validation", _validation_method(sheets.get("Validation")))
    return values


def _validation_method(validation: Sheet | None) -> str:
    """Return the original's name for the method that wrote this Validation file, if any."""
    if validation is None:
        return "No"
    return "Scaling" if len(validation.rows) == 1 else "Heat_Map"


def _start_record(plan: Plan, values: Mapping[str, object], stem: str, notes: list[str]) -> Event:
    """Return the record that opens the journal. `stem` is the main file's name without suffix."""
    return {
        "event": "start",
        "format": FORMAT,
        "engine_version": None,
        "started": _iso_date(values.get("date")),
        "simulated": False,
        "timing": {"verified": False, "refresh_hz": plan.settings.rig.display.refresh_hz},
        "gaze_source": "imported" if values["eye_tracker"] else "none",
        "imported": stem,
        "warnings": notes,
    }


def _iso_date(date: object) -> str | None:
    """Return a date such as "2021_Mar_01_1201" in ISO 8601, or None if it has another form."""
    try:
        year, month, day, time = str(date).split("_")[:4]
        hour, minute = int(time[:2]), int(time[2:4])
        return datetime(int(year), MONTHS.index(month) + 1, int(day), hour, minute).isoformat()
    except ValueError:
        return None


def _path_records(values: Mapping[str, object], source: str) -> list[Event]:
    """Return a `path` record for each border path that has clicks."""
    horizontal = _clicks_by_path(values, "H_Clicks", source, axis=0)
    vertical = _clicks_by_path(values, "V_Clicks", source, axis=1)
    # The original stores both horizontal sweeps in one column, and the last sweep is one path.
    sweeps = {
        "first_horizontal": horizontal[:-1],
        "vertical": vertical,
        "last_horizontal": horizontal[-1:],
    }
    records: list[Event] = []
    for sweep, paths in sweeps.items():
        for position_px, clicks_px in paths:
            records.append(
                {
                    "event": "path",
                    "path": len(records) + 1,
                    "sweep": sweep,
                    "position_px": position_px,
                    "clicks_px": clicks_px,
                    "skipped": False,
                }
            )
    return records


def _clicks_by_path(
    values: Mapping[str, object], column: str, source: str, axis: int
) -> list[tuple[float, list[float]]]:
    """Split a column's clicks into paths, and return each one's position and its clicks along it.

    The paths run along `axis`, 0 for x or 1 for y. A new one begins where the other coordinate
    changes.
    """
    clicks_px = as_points(values.get(plain_name(column)), column, source)
    other_axis = 1 - axis
    return [
        (position_px, [click_px[axis] for click_px in on_path])
        for position_px, on_path in groupby(clicks_px, key=lambda click_px: click_px[other_axis])
    ]


class _Recording(NamedTuple):
    frames: NDArray[np.void]
    gaze: NDArray[np.void]
    trials: list[Event]


def _read_recording(
    plan: Plan, sheets: Mapping[str, Sheet], staircases: list[StoredStaircase], notes: list[str]
) -> _Recording:
    """Join the block's tracking files into one recording, and give `staircases` their responses."""
    refresh_hz = plan.settings.rig.display.refresh_hz
    frames = np.zeros(0, FRAME)
    gaze = np.zeros(0, GAZE)
    trials: list[Event] = []
    for phase in tracking.PHASES:
        sheet = sheets.get(f"{phase}_tracking")
        if sheet is None:
            continue
        phase_frames, phase_gaze = tracking.frames_and_gaze(sheet, refresh_hz)
        if phase in tracking.SEEN_CODES:
            seen_code = tracking.SEEN_CODES[phase]
            phase_trials = list(
                tracking.trial_records(sheet, phase_frames, len(frames), seen_code=seen_code)
            )
            if phase == "Staircase":
                trials += _match_to_staircases(phase_trials, staircases, notes)
            else:
                method = plan.settings.validation.method
                trials += [trial | {"section": method} for trial in phase_trials]
        frames = np.concatenate([frames, phase_frames])
        gaze = np.concatenate([gaze, phase_gaze])
    return _Recording(frames, gaze, trials)


def _match_to_staircases(
    trials: list[Event], staircases: list[StoredStaircase], notes: list[str]
) -> list[Event]:
    """Return the trials labelled with vertex and level, and add their responses to `staircases`.

    The original ran its staircases in turn, so the accepted responses belong to their levels in
    order. Nothing is matched if the numbers differ.
    """
    levels = [(staircase, level) for staircase in staircases for level in staircase["levels_px"]]
    accepted = sum(trial["accepted"] for trial in trials)
    if accepted != len(levels):
        notes.append(
            f"The staircases have {len(levels)} trials and their tracking file {accepted} answers, "
            "so the answers are not matched to levels."
        )
        levels = []
    labelled = []
    matched = 0
    for trial in trials:
        labels: Event = {"section": "staircase"}
        if matched < len(levels):
            staircase, level_px = levels[matched]
            labels |= {"vertex": staircase["vertex"], "level_px": level_px}
            # A rejected trial was run again at the same level.
            if trial["accepted"]:
                earlier_responses = staircase["seen"] or []
                staircase["seen"] = [*earlier_responses, trial["seen"]]
                matched += 1
        labelled.append(trial | labels)
    return labelled
