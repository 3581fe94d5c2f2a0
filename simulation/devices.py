"""Connects a simulated participant or scanner to the devices of a run."""

from typing import TYPE_CHECKING

from ..engine.io.inputs import Inputs
from ..engine.io.sound import Speaker
from ..engine.loop.devices import Devices, Display
from ..engine.stimuli.scene import Scene
from .participant import Moment, Participant, StandIn

if TYPE_CHECKING:
    # The canvas needs OpenGL, which importing the package must not load.
    from .canvas import Canvas


class Seat:
    """A display and a speaker with a simulated participant before them, unknown to the loop."""

    def __init__(
        self,
        participant: Participant,
        display: Display,
        canvas: "Canvas",
        speaker: Speaker,
        inputs: Inputs,
    ) -> None:
        self._display = display
        self._canvas = canvas
        self._speaker = speaker
        self._heard: list[str] = []
        self._flip_s = 0.0
        self._scene = Scene()
        self._behaviour = participant.behave(inputs)
        # Run the generator to its first `yield`, so that it can be sent a frame.
        next(self._behaviour)

    @property
    def audible(self) -> bool:
        return self._speaker.audible

    def play(self, sound: str) -> None:
        """Play a sound, which the participant hears at the next `poll`."""
        self._speaker.play(sound)
        self._heard.append(sound)

    def present(self, scene: Scene) -> float:
        """Draw the scene for the participant and on the display, and return the flip's time."""
        self._scene = scene
        self._canvas.draw(scene)
        self._flip_s = self._display.present(scene)
        return self._flip_s

    def poll(self) -> None:
        """Read the display's events, and let the participant act on the latest frame."""
        self._display.poll()
        heard = tuple(self._heard)
        self._behaviour.send(Moment(self._flip_s, self._canvas.view, heard, self._scene.stimuli))
        self._heard.clear()


class Wired:
    """A display whose keyboard is shared by a simulated device, such as a scanner."""

    def __init__(self, devices: Devices, stand_in: StandIn) -> None:
        self._devices = devices
        self._stand_in = stand_in

    def present(self, scene: Scene) -> float:
        return self._devices.display.present(scene)

    def poll(self) -> None:
        """Read the display's events, and let the simulated device press the keys that are due."""
        self._devices.display.poll()
        self._stand_in.act(self._devices.clock.now_s(), self._devices.inputs)
