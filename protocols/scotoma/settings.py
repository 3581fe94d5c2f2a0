"""The keys of a scotoma protocol."""

from typing import Annotated, Literal

from pydantic import Field

from ...engine.config.settings import Settings
from ...engine.config.table import Angle, Color, Count, FilePath, Seconds, SizeDeg, Table, Words
from ...engine.stimuli.shapes import BLACK

_Step = Annotated[float, Field(ge=0.005, le=0.5)]
_Small = Annotated[float, Field(ge=0.05, le=5)]


class MaskTable(Table):
    size_deg: SizeDeg | tuple[SizeDeg, SizeDeg] = 10
    map: FilePath | None = None
    center_deg: tuple[Angle, Angle] | None = None
    soft_edge_deg: Annotated[float, Field(ge=0, le=10)] = 0
    color: Color = (100, 100, 100)


class TrialsTable(Table):
    count: Count = 120
    longest_s: Annotated[float, Field(ge=0.2, le=120)] = 10
    pause_s: Seconds = 0.5
    rest_every: Annotated[int, Field(ge=0, le=1000)] = 40
    feedback: bool = True


class AcuityTable(Table):
    start_deg: _Small = 1
    step_log: _Step = 0.03
    color: Color = BLACK


class SearchTable(Table):
    items: Annotated[int, Field(ge=2, le=40)] = 8
    size_deg: _Small = 1
    color: Color = BLACK


class GaborTable(Table):
    start_contrast: Annotated[float, Field(ge=0.001, le=1)] = 0.5
    step_log: _Step = 0.1
    cycles_per_deg: Annotated[float, Field(ge=0.1, le=30)] = 2
    sd_deg: Annotated[float, Field(ge=0.1, le=3)] = 0.5
    tilt_deg: Annotated[float, Field(ge=1, le=80)] = 45


class TextTable(Table):
    """None is the task's own text."""

    welcome: Words | None = None
    rest: Words = "Take a rest.\n\nPress Space to go on."
    end: Words = "That was all. Thank you!\n\nPress Space to finish."


class ScotomaSettings(Settings):
    task: Literal["acuity", "search", "gabor"] = "acuity"
    mask: MaskTable = Field(default_factory=MaskTable)
    trials: TrialsTable = Field(default_factory=TrialsTable)
    acuity: AcuityTable = Field(default_factory=AcuityTable)
    search: SearchTable = Field(default_factory=SearchTable)
    gabor: GaborTable = Field(default_factory=GaborTable)
    text: TextTable = Field(default_factory=TextTable)
