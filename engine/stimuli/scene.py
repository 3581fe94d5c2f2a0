"""What a procedure hands to the frame loop: one scene for each frame."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

from ..frame import Frame
from ..geometry import Point
from .shapes import Stimulus

_T = TypeVar("_T")


class Scene(NamedTuple):
    """Everything on the screen for one frame, drawn in order."""

    stimuli: tuple[Stimulus, ...] = ()
    # For the operator: drawn on top, and a simulated participant pays it no attention.
    overlay: tuple[Stimulus, ...] = ()
    # Part of a presentation that nothing may delay or interrupt.
    timed: bool = False
    # Where a mouse that stands in for the eye rests while the mouse steers a stimulus.
    mouse_gaze_px: Point | None = None
    # The stimulus is on: the photodiode patch is lit, and a tracker is told of each change.
    marked: bool = False
    # What follows depends on gaze, so input is read as late as the next refresh allows.
    contingent: bool = False
    # The code to send as this frame reaches the screen.
    marker: int | None = None


BLANK = Scene()

Procedure = Generator[Scene, Frame, _T]
"""The type of a step that takes frames: `yield from` a `Procedure[T]` gives a `T`."""
