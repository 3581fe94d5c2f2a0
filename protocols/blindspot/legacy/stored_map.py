"""The result that the original stored in a block's files, checked but not worked out again.

`values` are the cells of the block's main file, by `plain_name`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....engine.errors import InputError
from ....engine.geometry import Floats, Point, as_point
from ..plan import Plan
from ..records import ScalingCurve, StoredHeatMap, StoredMap, StoredStaircase
from ..settings import HeatMapTable, ScalingTable
from .companions import MAIN
from .config import plain_name
from .sheet import Sheet, parse_cell

_MAX_POINTS = 10_000
_MAX_COORDINATE = 1e5
# A message quotes at most this much of a staircase's name.
_MAX_QUOTED_CHARACTERS = 40
# The stored width and height may differ from the vertices' extent by a rounding to whole pixels.
_SIZE_TOLERANCE_PX = 0.51


def read_stored_map(
    plan: Plan, values: Mapping[str, object], sheets: Mapping[str, Sheet], notes: list[str]
) -> StoredMap:
    """Return a block's centre, vertices, staircases and validation.

    The staircases are in the order in which they ran, and have no responses yet. A missing
    Validation file adds to `notes`.
    """
    source = sheets[MAIN].source
    center_px = _as_one_point(values["bs_center"], "BS_Center", source)
    vertices_px = as_points(values["bs_vertices"], "BS_Vertices", source, at_least=3)
    raw_cell = values.get("raw_bs_vertices") or vertices_px
    raw_vertices_px = as_points(raw_cell, "Raw_BS_Vertices", source, at_least=3)
    if len(raw_vertices_px) != len(vertices_px):
        raise InputError(f"{source}: Raw_BS_Vertices and BS_Vertices differ in number.")
    _check_size(values, vertices_px, source)

    staircases: list[StoredStaircase] = []
    for point_px, trials in _staircase_cells(values, sheets):
        vertex = _index_of_nearest(raw_vertices_px, point_px)
        raw_radius_px = math.dist(raw_vertices_px[vertex], center_px)
        final_radius_px = math.dist(vertices_px[vertex], center_px)
        staircases.append(
            {
                "vertex": vertex,
                "levels_px": [level for _, level in as_points(trials, "a staircase", source)],
                "seen": None,
                "threshold_px": round(raw_radius_px - final_radius_px, 6),
            }
        )

    scaling = None
    heat_map = None
    method = plan.settings.validation.method
    if method != "none" and "Validation" not in sheets:
        notes.append("The block's Validation file was not found beside or below its main file.")
    elif method == "scaling":
        scaling = _read_scaling(sheets["Validation"], plan.settings.scaling)
    elif method == "heat_map":
        heat_map = _read_heat_map(sheets["Validation"], plan.settings.heat_map)
    return {
        "center_px": center_px,
        "raw_vertices_px": raw_vertices_px,
        "vertices_px": vertices_px,
        "staircases": staircases,
        "scaling": scaling,
        "heat_map": heat_map,
    }


def as_points(cell: object, name: str, source: str, at_least: int = 0) -> list[Point]:
    """Return a cell that lists pairs of numbers, or raise an `InputError` that names it."""
    try:
        points = np.array(cell or np.zeros((0, 2)), dtype=float)
        are_pairs = points.ndim == 2 and points.shape[1] == 2
        usable = are_pairs and bool((np.abs(points) < _MAX_COORDINATE).all())
    except (TypeError, ValueError):
        usable = False
    if not usable or not at_least <= len(points) <= _MAX_POINTS:
        raise InputError(
            f"{source}: {name}: expected {at_least} to {_MAX_POINTS} pairs of numbers."
        )
    return [as_point(point) for point in points]


def _as_one_point(cell: object, name: str, source: str) -> Point:
    return as_points([cell], name, source, at_least=1)[0]


def _index_of_nearest(points_px: list[Point], to_px: Point) -> int:
    x_px, y_px = np.subtract(points_px, to_px).T
    return int(np.hypot(x_px, y_px).argmin())


def _check_size(values: Mapping[str, object], vertices_px: list[Point], source: str) -> None:
    """Refuse a stored width or height that is not the extent of the vertices."""
    for name, span_px in zip(("BS_width", "BS_height"), np.ptp(vertices_px, axis=0), strict=True):
        size_px = values.get(plain_name(name))
        if size_px is None:
            continue
        agrees = isinstance(size_px, int | float) and abs(size_px - span_px) < _SIZE_TOLERANCE_PX
        if not agrees:
            raise InputError(f"{source}: {name} is {size_px}, and BS_Vertices span {span_px:g}.")


def _staircase_cells(
    values: Mapping[str, object], sheets: Mapping[str, Sheet]
) -> list[tuple[Point, object]]:
    """Return each staircase's clicked vertex, and its unchecked list of (trial number, level).

    They come from Staircase_Data in the main file, or else from the Staircase file. Both name a
    staircase by its vertex.
    """
    trials_by_name = values.get("staircase_data")
    if isinstance(trials_by_name, dict):
        source = sheets[MAIN].source
    elif sheet := sheets.get("Staircase"):
        source = sheet.source
        trials_by_name = {
            name: [cell for cell in sheet.column(name) if cell is not None]
            for name in sheet.columns
        }
    else:
        return []
    staircases = []
    for name, trials in trials_by_name.items():
        try:
            point = parse_cell(name.removeprefix("Dot_"))
        except ValueError:
            # The next step refuses it, with a message.
            point = name
        vertex_px = _as_one_point(point, f"the staircase {name[:_MAX_QUOTED_CHARACTERS]}", source)
        staircases.append((vertex_px, trials))
    return staircases


class _Validation(NamedTuple):
    """The numbers in a Validation file."""

    # Scales, or x in pixels.
    column_labels: Floats
    # y in pixels. Scaling has none.
    row_labels: Floats
    # The proportions seen, of shape (rows, columns).
    visibility: Floats


def _read_scaling(sheet: Sheet, table: ScalingTable) -> ScalingCurve:
    scales, _, visibility = _read_validation(sheet, is_scaling=True)
    if "steps" in table.model_fields_set:
        _check_column_count(sheet, table.steps)
    return {
        "scales": scales.tolist(),
        "trials": [table.repeats] * len(scales),
        "visibility": visibility[0].tolist(),
    }


def _read_heat_map(sheet: Sheet, table: HeatMapTable) -> StoredHeatMap:
    x_px, y_px, visibility = _read_validation(sheet, is_scaling=False)
    if "columns" in table.model_fields_set:
        _check_column_count(sheet, table.columns)
    return {
        "x_px": x_px.tolist(),
        "y_px": y_px.tolist(),
        "cell_px": (float(np.diff(x_px).mean()), float(-np.diff(y_px).mean())),
        "visibility": visibility.tolist(),
    }


def _read_validation(sheet: Sheet, *, is_scaling: bool) -> _Validation:
    """Return the numbers of a Validation file, or raise `InputError` if it has the wrong form."""
    form = "one row under rising scales" if is_scaling else "x rising and y falling"
    wrong_form = InputError(f"{sheet.source}: expected shares from 0 to 1, with {form}.")
    try:
        column_labels = np.array(sheet.columns, dtype=float)
        visibility = np.array(sheet.rows, dtype=float)
        row_labels = np.array([] if is_scaling else sheet.row_labels, dtype=float)
    except (TypeError, ValueError):
        raise wrong_form from None
    are_proportions = ((visibility >= 0) & (visibility <= 1)).all()
    has_one_row = len(visibility) == 1
    columns_rise = len(column_labels) > 1 and (np.diff(column_labels) > 0).all()
    rows_fall = (np.diff(row_labels) < 0).all()
    if not (are_proportions and has_one_row == is_scaling and columns_rise and rows_fall):
        raise wrong_form
    return _Validation(column_labels, row_labels, visibility)


def _check_column_count(sheet: Sheet, expected: int) -> None:
    if len(sheet.columns) != expected:
        raise InputError(
            f"{sheet.source}: has {len(sheet.columns)} columns, and the main file says {expected}."
        )
