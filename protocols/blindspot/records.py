"""The fields of the journal's records that a blind spot run writes. docs/data.md explains them.

Pixels are from the screen's centre and degrees from fixation, both with y up. A "vertex" is a
border point, and "visibility" is the proportion seen.
"""

from collections.abc import Iterable, Sequence
from typing import Literal, NotRequired, TypedDict, cast

from ...engine.frame import Event
from ...engine.recording.records import Record
from .border import Sweep

# Why a click does not count: the probe had not moved, the button bounced, or fixation was broken.
Refusal = Literal["repeat", "bounce", "fixation"]


class _PathLabels(Record):
    # Counted from 1.
    path: int
    sweep: Sweep
    # y of a horizontal path, x of a vertical one.
    position_px: float


class PathStartRecord(_PathLabels):
    """A border path began."""

    event: Literal["path_start"]


class PathRecord(_PathLabels):
    """A border path ended. Imported runs and those of earlier formats lack the optional fields."""

    event: Literal["path"]
    # The positions along the path of the clicks that count.
    clicks_px: list[float]
    skipped: bool
    # Which way the probe was going at each of those clicks.
    directions: NotRequired[list[int]]
    # Each border was clicked in one direction only.
    one_sided: NotRequired[bool]
    # The number of clicks that were refused because fixation was broken.
    unfixated: NotRequired[int]


class PathRepeatedRecord(Record):
    """A path was begun again after a drift check, as `unfixated` of its `clicks` were refused."""

    event: Literal["path_repeated"]
    path: int
    unfixated: int
    clicks: int


class Click(TypedDict):
    """Where on its path a click fell, and whether it counts."""

    along_px: float
    refused: Refusal | None
    # The probe's: 1 for right or up, -1 for left or down, and 0 if unknown.
    direction: NotRequired[int]


class ClickRecord(Record, Click):
    """The participant clicked on a border path."""

    event: Literal["click"]
    path: int


class UndoRecord(Record):
    """The last `clicks` clicks of a path were taken back."""

    event: Literal["undo"]
    path: int
    clicks: int


class TrialRecord(Record):
    """One presentation and its response: a row of trials.csv.

    The trials of an imported run lack the positions of the stimulus and of gaze.
    """

    event: Literal["trial"]
    # "staircase", "scaling", "heat_map", "adaptive" or "recheck".
    section: str
    seen: bool
    accepted: bool
    # The reason for rejection. An accepted trial has one if it could not be repeated again.
    fault: str | None
    # The centre of the stimulus.
    x_px: float
    y_px: float
    x_deg: float
    y_deg: float
    # The mean gaze while the stimulus showed, or None if there was no sample.
    gaze_x_deg: float | None
    gaze_y_deg: float | None
    # The reaction time from the stimulus's offset, or None if no key was pressed.
    response_s: float | None
    onset_frame: int
    onset_s: float
    offset_s: float
    # The number of dropped frames between the onset and the offset.
    late_frames: int
    # In a staircase: the border point's index from 0, and the distance from it toward the centre.
    vertex: NotRequired[int]
    level_px: NotRequired[float]
    # In Scaling.
    scale: NotRequired[float]
    noise_seed: NotRequired[int]
    # In Heat Map.
    row: NotRequired[int]
    column: NotRequired[int]


class StoredStaircase(TypedDict):
    """A staircase of the original tool. `seen` is None if its responses are not known."""

    vertex: int
    levels_px: list[float]
    seen: list[bool] | None
    threshold_px: float


class ScalingCurve(TypedDict):
    """The number of trials and the proportion seen at each scale. None is for an untested one."""

    scales: list[float]
    trials: list[int]
    visibility: list[float | None]


class StoredHeatMap(TypedDict):
    """A heat map of the original tool: the proportion seen in each cell, by row and column."""

    x_px: list[float]
    y_px: list[float]
    cell_px: Sequence[float]
    visibility: list[list[float | None]]


class StoredMap(TypedDict):
    """The result that the original tool stored. Points are pairs of x and y."""

    center_px: Sequence[float]
    # The border points from the clicks, and then those after the staircases.
    raw_vertices_px: Sequence[Sequence[float]]
    vertices_px: Sequence[Sequence[float]]
    staircases: list[StoredStaircase]
    scaling: ScalingCurve | None
    heat_map: StoredHeatMap | None


class StoredMapRecord(Record, StoredMap):
    """The map of an imported run."""

    event: Literal["stored_map"]


BorderRecord = PathStartRecord | ClickRecord | UndoRecord | PathRecord


def border_records(events: Iterable[Event]) -> list[BorderRecord]:
    """Return the starts, clicks, undos and ends of the border paths, in the journal's order."""
    names = ("path_start", "click", "undo", "path")
    return [cast(BorderRecord, event) for event in events if event["event"] in names]
