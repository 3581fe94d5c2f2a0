"""A run as the CSV and JSON files that the original writes."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import zip_longest

from ....engine.errors import InputError
from ....engine.frame import Result
from ....engine.recording.recorded import Recorded
from ..plan import Plan
from .block import MONTHS, ORIGINAL_FOLDER
from .companions import MAIN, read_block
from .config import SECTION_KEYS
from .export_tracking import tracking_sheets
from .literals import whole_as_int
from .sheet import Sheet

# The original's names for the validation methods.
_VALIDATION_NAMES = {"scaling": "Scaling", "heat_map": "Heat_Map", "none": "No"}
# Control characters, spaces, what a file system forbids, and a leading ".", "=" or "-".
_UNSAFE_IN_FILE_NAME = re.compile(r'[\0- /\\:*?"<>|]|^[.=-]')
_MAX_LABEL_BYTES = 80

# Each staircase's pairs of trial number and level, by its clicked vertex written as "(x, y)".
_StaircaseData = dict[str, list[tuple[int, object]]]


def export_block(plan: Plan, run: Recorded, result: Result) -> dict[str, str]:
    """Return the text of each of the block's CSV and JSON files, by file name.

    An imported run gives back the tables that it came with. Raise `InputError` for any other run
    that has no map of the published method.
    """
    if stem := run.events[0].get("imported"):
        sheets = read_block(run.folder / ORIGINAL_FOLDER / "block.csv")
    elif result["method"] != "published":
        raise InputError(f"{run.folder}: the original's files have no place for an adaptive run.")
    elif not result["blind_spot"]:
        raise InputError(f"{run.folder} has no map, and the original's files need one.")
    else:
        sheets = _sheets_of_run(plan, run, result)
        participant = _safe_for_file_name(result["participant"])
        session = _safe_for_file_name(result["session"])
        stem = f"{participant}_{session}_BS_mapping_{_start_date(result)}"
    stem = re.sub(r"[/\\]", "-", stem)
    files = {}
    for ending, sheet in sheets.items():
        files[f"{stem}{ending}.csv"] = sheet.as_csv()
        files[f"{stem}{ending}.json"] = sheet.as_json()
    return files


def _safe_for_file_name(label: str) -> str:
    """Return a label with dashes for its unsafe characters, neither empty nor too long."""
    safe = _UNSAFE_IN_FILE_NAME.sub("-", label).lstrip("-") or "x"
    return safe.encode()[:_MAX_LABEL_BYTES].decode(errors="ignore")


def _start_date(result: Result) -> str:
    """Return when the run began, in the form "2021_Mar_01_1201"."""
    started = datetime.fromisoformat(result["started"])
    return f"{started.year}_{MONTHS[started.month - 1]}_{started:%d_%H%M}"


def _sheets_of_run(plan: Plan, run: Recorded, result: Result) -> dict[str, Sheet]:
    """Return the tables that the original would have written, by the endings of their names."""
    staircases = _staircase_data(result)
    cells = _main_cells(plan, result, staircases)
    sheets = {
        MAIN: Sheet(
            list(cells), row_labels=[0], rows=[list(cells.values())], corner=result["participant"]
        )
    }
    if rows := list(zip_longest(*staircases.values())):
        sheets["Staircase"] = Sheet(list(staircases), row_labels=range(len(rows)), rows=rows)
    if scaling := result["scaling"]:
        sheets["Validation"] = Sheet(
            _column_names(scaling["scales"]), row_labels=["visible"], rows=[scaling["visibility"]]
        )
    if heat_map := result["heat_map"]:
        sheets["Validation"] = Sheet(
            _column_names(heat_map["x_px"]),
            row_labels=[round(y_px, 2) for y_px in heat_map["y_px"]],
            rows=heat_map["visibility"],
        )
    if len(run.gaze):
        sheets |= tracking_sheets(run, result)
    return sheets


def _staircase_data(result: Result) -> _StaircaseData:
    data = {}
    vertices_px = result["blind_spot"]["raw_vertices_px"]
    for vertex_px, staircase in zip(vertices_px, result["staircases"], strict=False):
        levels_px = map(whole_as_int, staircase["levels_px"])
        data[str(tuple(vertex_px))] = list(enumerate(levels_px, 1))
    return data


def _column_names(values: list[float]) -> list[str]:
    """Return the values to two decimals, as in the original, or in full if two would be alike."""
    rounded = [str(round(value, 2)) for value in values]
    if len(set(rounded)) == len(rounded):
        return rounded
    return [str(value) for value in values]


def _main_cells(plan: Plan, result: Result, staircases: _StaircaseData) -> dict[str, object]:
    """Return the one row of the main file, by column and in the original's order."""
    settings = plan.settings
    validation_method = settings.validation.method
    cells = _setting_cells(plan, result) | _map_cells(plan, result)
    cells["Staircase"] = settings.staircase.enabled
    cells["Validation"] = _VALIDATION_NAMES[validation_method]
    if settings.staircase.enabled:
        cells |= _section_cells(plan, "staircase")
        cells["Staircase_Data"] = staircases
    if validation_method != "none":
        cells |= _section_cells(plan, validation_method)
    if result["gaze_source"] != "none":
        cells["Tolerance(deg)"] = round(plan.tolerance_px / plan.px_per_deg_at_fixation, 4)
        cells["Calibration_Type"] = settings.gaze.calibration
    return cells


def _setting_cells(plan: Plan, result: Result) -> dict[str, object]:
    """Return the main file's cells on the session, the rig, the participant and the stimuli."""
    settings = plan.settings
    return {
        "ExpName": "BS_mapping",
        "Date": _start_date(result),
        "Session": settings.session,
        "Monitor_Name": settings.rig.name,
        "Monitor_Size(pix)": settings.rig.display.size_px,
        "FrameRate": float(result["timing"]["refresh_hz"]),
        "Distance(cm)": whole_as_int(settings.rig.display.distance_cm),
        "Participant": settings.participant,
        "Sex": settings.sex,
        "Age": whole_as_int(settings.age),
        "Test_Eye": settings.eye.upper(),
        "BG_Color": settings.background,
        "Fix_Pos(pix)": [whole_as_int(coordinate) for coordinate in plan.fixation_px],
        "Fix_Size(pix)": whole_as_int(plan.fixation_size_px),
        "Fix_Color": settings.fixation.color,
        "Cursor_Color": settings.probe.color,
        "Cursor_Size(pix)": whole_as_int(plan.probe_size_px),
        "Flickering(Hz)": whole_as_int(settings.probe.reversals_per_s),
        "Mode": settings.border.mode.capitalize(),
    }


def _map_cells(plan: Plan, result: Result) -> dict[str, object]:
    """Return the main file's cells on the paths, their clicks and the map."""
    spot = result["blind_spot"]
    paths = [path for path in result["paths"] if not path["skipped"]]
    horizontal = [path for path in paths if path["sweep"] != "vertical"]
    vertical = [path for path in paths if path["sweep"] == "vertical"]
    horizontal_with_vertices = horizontal[-1:] if plan.cardinal_only else horizontal
    return {
        "H_Trials": [path["position_px"] for path in horizontal],
        "HT_N": len(horizontal),
        "V_Trials": [path["position_px"] for path in vertical],
        "VT_N": len(vertical),
        "H_Clicks": _all_points(horizontal, "clicks_px"),
        "H_Points": _all_points(horizontal_with_vertices, "points_px"),
        "V_Clicks": _all_points(vertical, "clicks_px"),
        "V_Points": _all_points(vertical, "points_px"),
        "BS_Center": tuple(spot["center_px"]),
        "Raw_BS_Vertices": [tuple(point) for point in spot["raw_vertices_px"]],
        "BS_Vertices": [tuple(point) for point in spot["vertices_px"]],
        "BS_width": spot["width_px"],
        "BS_height": spot["height_px"],
    }


def _all_points(paths: Iterable[Result], key: str) -> list[tuple[float, ...]]:
    """Return the points that the paths have under that key, as one list of tuples."""
    return [tuple(point) for path in paths for point in path[key]]


def _section_cells(plan: Plan, section: str) -> dict[str, object]:
    """Return the settings of the staircases or of a validation method, by the original's names."""
    values = plan.settings.trial_tables[section].model_dump()
    # The protocol may have given these in degrees.
    values |= {"start_px": plan.start_px, "steps_px": plan.steps_px}
    return {name: whole_as_int(values[key]) for name, key in SECTION_KEYS[section].items()}
