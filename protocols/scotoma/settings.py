"""The keys of a scotoma protocol."""

from typing import Annotated, Literal

from pydantic import Field

from ...engine.config.settings import Settings
from ...engine.config.table import Angle, Color, Count, FilePath, Seconds, SizeDeg, Table, Words
from ...engine.stimuli.shapes import BLACK

# A staircase's step, in log10 units.
_LogStep = Annotated[float, Field(ge=0.005, le=0.5)]
# The diameter of a Landolt C. Its gap is a fifth of that.
_RingDeg = Annotated[float, Field(ge=0.05, le=5)]


class MaskTable(Table):
    """[mask]: the simulated scotoma that follows the gaze."""

    # The diameter of a disc, or the width and height of an ellipse.
    size_deg: SizeDeg | tuple[SizeDeg, SizeDeg] = 10
    # The folder of a blind spot run, whose contour is used instead.
    map: FilePath | None = None
    # From the gaze. By default an ellipse is on the gaze, and a contour is where it was mapped.
    center_deg: tuple[Angle, Angle] | None = None
    # The mask fades over this distance, outside its size.
    soft_edge_deg: Annotated[float, Field(ge=0, le=10)] = 0
    color: Color = (100, 100, 100)


class TrialsTable(Table):
    """[trials]: their number and pace."""

    count: Count = 120
    # A trial without a response by then counts as incorrect.
    longest_s: Annotated[float, Field(ge=0.2, le=120)] = 10
    pause_s: Seconds = 0.5
    # The trials between rests. 0 is no rest.
    rest_every: Annotated[int, Field(ge=0, le=1000)] = 40
    # Whether a sound tells correct responses from incorrect ones.
    feedback: bool = True


class AcuityTable(Table):
    """[acuity]: one Landolt C, whose size follows a staircase."""

    start_deg: _RingDeg = 1
    step_log: _LogStep = 0.03
    color: Color = BLACK


class SearchTable(Table):
    """[search]: several Landolt Cs, of which only the target has a gap that is not oblique."""

    items: Annotated[int, Field(ge=2, le=40)] = 8
    size_deg: _RingDeg = 1
    color: Color = BLACK


class GaborTable(Table):
    """[gabor]: one tilted Gabor, whose contrast follows a staircase."""

    start_contrast: Annotated[float, Field(ge=0.001, le=1)] = 0.5
    step_log: _LogStep = 0.1
    cycles_per_deg: Annotated[float, Field(ge=0.1, le=30)] = 2
    # The SD of its envelope.
    sd_deg: Annotated[float, Field(ge=0.1, le=3)] = 0.5
    # To either side of upright.
    tilt_deg: Annotated[float, Field(ge=1, le=80)] = 45


class TextTable(Table):
    """[text]: what the participant reads. An empty text leaves its screen out."""

    # None is the task's own instruction.
    welcome: Words | None = None
    rest: Words = "Take a rest.\n\nPress Space to go on."
    end: Words = "That was all. Thank you!\n\nPress Space to finish."


class ScotomaSettings(Settings):
    """A protocol of kind "scotoma". Of the three tasks' tables, only that of `task` is used."""

    task: Literal["acuity", "search", "gabor"] = "acuity"
    mask: MaskTable = Field(default_factory=MaskTable)
    trials: TrialsTable = Field(default_factory=TrialsTable)
    acuity: AcuityTable = Field(default_factory=AcuityTable)
    search: SearchTable = Field(default_factory=SearchTable)
    gabor: GaborTable = Field(default_factory=GaborTable)
    text: TextTable = Field(default_factory=TextTable)
