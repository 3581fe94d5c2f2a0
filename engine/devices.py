"""The devices of a run, as the frame loop sees them."""

from dataclasses import dataclass
from typing import Protocol

from .clock import Clock
from .gaze.feed import GazeFeed
from .inputs import Inputs
from .sound import Speaker
from .stimuli import Scene


class Display(Protocol):
    def present(self, scene: Scene) -> float:
        """Draw the scene, wait for the refresh and return its time."""

    def poll(self) -> None:
        """Deliver waiting key and mouse events to the `Inputs`."""


@dataclass(frozen=True)
class Devices:
    display: Display
    inputs: Inputs
    gaze: GazeFeed
    speaker: Speaker
    clock: Clock
    refresh_hz: float
