"""The keys that every protocol has."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from .rig import Rig
from .table import Color, FilePath, Label, Table

_ScreenProportion = Annotated[float, Field(ge=0.2, le=1)]
_Count = Annotated[int, Field(ge=0, le=1000)]


class GazeTable(Table):
    """A protocol's `[gaze]` table: how the eye is tracked, and how fixation is checked."""

    # False runs without the rig's gaze source.
    use_tracker: bool = True
    # The pattern of targets: horizontal only or horizontal and vertical, and their number.
    calibration: Literal["H3", "HV3", "HV5", "HV9", "HV13"] = "HV9"
    # The proportion of the screen's width and height that the targets span.
    calibration_area: tuple[_ScreenProportion, _ScreenProportion] | None = None
    # The eye to track. By default it is the open eye, or else the right.
    eye: Literal["right", "left"] | None = None
    # With "every_sample", one sample outside the fixation window rejects a trial.
    fixation_rule: Literal["noise_tolerant", "every_sample"] = "noise_tolerant"
    # The number of trials or border paths between drift checks, or 0 for none.
    drift_check_every: _Count = 0
    # The number of fixation breaks in a row after which a check is offered, or 0 for never.
    drift_check_after_breaks: _Count = 3


class Settings(Table):
    """A protocol file. An experiment subclasses it to add keys of its own."""

    # Whether its key `eye` is asked for, and goes into the name of a run's folder.
    asks_for_eye: ClassVar[bool] = False

    kind: str
    rig: Rig
    participant: Label | None = None
    session: Label | None = None
    sex: Label | None = None
    age: Annotated[float, Field(ge=0, le=150)] | None = None
    # Its limit is the largest whole number that every JSON reader keeps exactly.
    seed: Annotated[int, Field(ge=0, le=2**53 - 1)] | None = None
    background: Color = (128, 128, 128)
    font: FilePath | None = None
    # Whether a patch for a photodiode is drawn in a corner of the screen.
    photodiode: bool = False
    # The runs that `--map` named, and the folder that a study's script was written in.
    map_folders: tuple[FilePath, ...] | None = None
    script_folder: FilePath | None = None
    gaze: GazeTable = Field(default_factory=GazeTable)
