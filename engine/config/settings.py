"""The keys that every protocol has."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from .rig import Rig
from .table import Color, FilePath, Label, Table

_Span = Annotated[float, Field(ge=0.2, le=1)]
_Times = Annotated[int, Field(ge=0, le=1000)]


class GazeTable(Table):
    use_tracker: bool = True
    calibration: Literal["H3", "HV3", "HV5", "HV9", "HV13"] = "HV9"
    calibration_area: tuple[_Span, _Span] | None = None
    eye: Literal["right", "left"] | None = None
    fixation_rule: Literal["noise_tolerant", "every_sample"] = "noise_tolerant"
    drift_check_every: _Times = 0
    drift_check_after_breaks: _Times = 3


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
    # The largest whole number that every JSON reader keeps exactly.
    seed: Annotated[int, Field(ge=0, le=2**53 - 1)] | None = None
    background: Color = (128, 128, 128)
    font: FilePath | None = None
    photodiode: bool = False
    # The runs that `--map` named, and the folder that a study's script was written in.
    map_folders: tuple[FilePath, ...] | None = None
    script_folder: FilePath | None = None
    gaze: GazeTable = Field(default_factory=GazeTable)
