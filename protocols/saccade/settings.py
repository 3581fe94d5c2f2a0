"""The keys of a saccade protocol."""

from typing import Annotated, Literal

from pydantic import Field

from ...engine.config.settings import Settings
from ...engine.config.table import Color, Count, Seconds, SizeDeg, Table, Words

_JumpsDeg = Annotated[
    tuple[Annotated[float, Field(ge=-10, le=10)], ...], Field(min_length=1, max_length=50)
]
_BriefSeconds = Annotated[float, Field(ge=0.1, le=10)]


class TargetTable(Table):
    """[target]: what the target looks like, and how and when it moves."""

    size_deg: Annotated[float, Field(ge=0.05, le=5)] = 0.4
    color: Color = (255, 255, 0)
    # The step elicits the saccade. It goes from one side of the screen's centre to the other.
    step_deg: Annotated[float, Field(ge=3, le=40)] = 12
    direction: Literal["right", "left", "both"] = "right"
    # The displacements during the saccade. Positive is in the direction of the step.
    jumps_deg: _JumpsDeg = (-2, -1, -0.5, 0, 0.5, 1, 2)
    # The trials of each displacement in each direction.
    repeats: Count = 10
    # Fixation must be maintained before the step, for a random time in this range.
    fixation_s: tuple[_BriefSeconds, _BriefSeconds] = (0.5, 1.0)
    # The radius of the fixation window.
    tolerance_deg: SizeDeg = 2
    # The blank interval between trials.
    pause_s: Seconds = 0.5


class DetectionTable(Table):
    """[detection]: what counts as a saccade, and which saccades make a trial acceptable."""

    # A saccade is detected once gaze has been faster than the threshold for the duration.
    threshold_deg_per_s: Annotated[float, Field(ge=5, le=500)] = 30
    duration_s: Annotated[float, Field(ge=0.002, le=0.05)] = 0.012
    # The shortest and the longest latency from the step.
    latency_s: tuple[Annotated[float, Field(ge=0, le=1)], _BriefSeconds] = (0.08, 1.0)
    # How far the saccade may differ from the step: as a proportion of its size, and as an angle.
    amplitude_tolerance: Annotated[float, Field(ge=0.05, le=1)] = 0.4
    direction_tolerance_deg: Annotated[float, Field(ge=1, le=90)] = 30


class TextTable(Table):
    """[text]: what the participant reads. An empty text leaves its screen out."""

    welcome: Words = (
        "Look at the dot. When it steps to the side, follow it with your eyes.\n"
        "It will then jump a little. Press the left or the right arrow for the way that it "
        "jumped, and guess if you are unsure.\n\nPress Space to start."
    )
    # Shown after a trial that was rejected for the participant's eye movement.
    again: Words = "Wait for the dot to step, then follow it in one movement."
    end: Words = "That was all. Thank you!\n\nPress Space to finish."


class SaccadeSettings(Settings):
    """A protocol of kind "saccade"."""

    target: TargetTable = Field(default_factory=TargetTable)
    detection: DetectionTable = Field(default_factory=DetectionTable)
    text: TextTable = Field(default_factory=TextTable)
