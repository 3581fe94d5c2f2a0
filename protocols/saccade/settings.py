"""The keys of a saccade protocol."""

from typing import Annotated, Literal

from pydantic import Field

from ...engine.config.settings import Settings
from ...engine.config.table import Color, Count, Seconds, SizeDeg, Table, Words

_Jumps = Annotated[
    tuple[Annotated[float, Field(ge=-10, le=10)], ...], Field(min_length=1, max_length=50)
]
_Brief = Annotated[float, Field(ge=0.1, le=10)]


class TargetTable(Table):
    size_deg: Annotated[float, Field(ge=0.05, le=5)] = 0.4
    color: Color = (255, 255, 0)
    step_deg: Annotated[float, Field(ge=3, le=40)] = 12
    direction: Literal["right", "left", "both"] = "right"
    jumps_deg: _Jumps = (-2, -1, -0.5, 0, 0.5, 1, 2)
    repeats: Count = 10
    fixation_s: tuple[_Brief, _Brief] = (0.5, 1.0)
    tolerance_deg: SizeDeg = 2
    pause_s: Seconds = 0.5


class DetectionTable(Table):
    threshold_deg_per_s: Annotated[float, Field(ge=5, le=500)] = 30
    duration_s: Annotated[float, Field(ge=0.002, le=0.05)] = 0.012
    latency_s: tuple[Annotated[float, Field(ge=0, le=1)], _Brief] = (0.08, 1.0)
    amplitude_tolerance: Annotated[float, Field(ge=0.05, le=1)] = 0.4
    direction_tolerance_deg: Annotated[float, Field(ge=1, le=90)] = 30


class TextTable(Table):
    welcome: Words = (
        "Look at the dot. When it steps to the side, follow it with your eyes.\n"
        "It will then jump a little. Press the left or the right arrow for the way that it "
        "jumped, and guess if you are unsure.\n\nPress Space to start."
    )
    again: Words = "Wait for the dot to step, then follow it in one movement."
    end: Words = "That was all. Thank you!\n\nPress Space to finish."


class SaccadeSettings(Settings):
    target: TargetTable = Field(default_factory=TargetTable)
    detection: DetectionTable = Field(default_factory=DetectionTable)
    text: TextTable = Field(default_factory=TextTable)
