"""The devices of a run, as the frame loop sees them."""

from dataclasses import dataclass, field
from typing import Protocol

from ..clock import Clock
from ..display.flip_info import FlipInfo
from ..gaze.feed import GazeFeed
from ..io.button_box import ButtonBox
from ..io.inputs import Inputs
from ..io.markers import MarkerPort
from ..io.sound import Speaker
from ..stimuli.scene import Scene


class Display(Protocol):
    """A screen with its keyboard and mouse."""

    def present(self, scene: Scene) -> float:
        """Draw the scene, wait for the refresh and return its time."""

    def poll(self) -> None:
        """Deliver waiting key and mouse events to the `Inputs`."""


@dataclass(frozen=True)
class Devices:
    """All that the frame loop reads and drives, real or simulated."""

    display: Display
    inputs: Inputs
    gaze: GazeFeed
    speaker: Speaker
    clock: Clock
    refresh_hz: float
    flip_info: FlipInfo = field(default_factory=FlipInfo)
    marker_port: MarkerPort | None = None
    box: ButtonBox | None = None
