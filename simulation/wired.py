"""Wires a `StandIn` to the keyboard of a run."""

from ..engine.devices import Devices
from ..engine.stimuli import Scene
from .participant import StandIn


class Wired:
    """To the frame loop it is the display, whose keyboard the stand-in shares."""

    def __init__(self, devices: Devices, stand_in: StandIn) -> None:
        self._devices = devices
        self._stand_in = stand_in

    def present(self, scene: Scene) -> float:
        return self._devices.display.present(scene)

    def poll(self) -> None:
        self._devices.display.poll()
        self._stand_in.act(self._devices.clock.now_s(), self._devices.inputs)
