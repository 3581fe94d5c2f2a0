"""The devices of a run, as the frame loop sees them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from .box_port import BoxPort
from .clock import Clock
from .gaze.feed import GazeFeed
from .inputs import Inputs
from .marker_port import MarkerPort
from .sound import Speaker
from .stimuli import Scene


class Display(Protocol):
    def present(self, scene: Scene) -> float:
        """Draw the scene, wait for the refresh and return its time."""

    def poll(self) -> None:
        """Deliver waiting key and mouse events to the `Inputs`."""


@dataclass(slots=True)
class Swaps:
    """What a display knows of its latest swap, besides the time."""

    # Of refreshes, by the driver.
    count: int | None = None
    # When drawing had finished, for a contingent scene.
    drawn_s: float | None = None
    # Starts the clearing of the next frame, which a driver would put off until that frame's swap.
    flush: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Devices:
    display: Display
    inputs: Inputs
    gaze: GazeFeed
    speaker: Speaker
    clock: Clock
    refresh_hz: float
    swaps: Swaps = field(default_factory=Swaps)
    marker_port: MarkerPort | None = None
    box: BoxPort | None = None
