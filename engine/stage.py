"""A procedure's whole world: it shows stimuli and gets each frame's input back."""

import zlib
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .gaze.gate import Gate, OpenGate, TrackedGate
from .geometry import Point
from .stimuli import Scene, Stimulus

Event = dict[str, Any]
_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Frame:
    """One swap, and the input that arrived since the one before."""

    index: int
    t_s: float
    late: bool
    focused: bool
    keys: tuple[str, ...]
    clicks_px: tuple[Point, ...]
    pointer_px: Point


Procedure = Generator[Scene, Frame, _T]


class Stage:
    """Members without an underscore are for procedures; the others are for the engine."""

    def __init__(
        self,
        seed: int,
        *,
        tracked: bool,
        log: Callable[[Event], None],
        audible: Callable[[], bool],
    ) -> None:
        self._seed = seed
        self._tracked = tracked
        self._log = log
        self._audible = audible
        self._gate: Gate = OpenGate()
        self._sounds: list[str] = []
        self._frame = Frame(-1, 0.0, False, True, (), (), (0.0, 0.0))
        self._complete = False
        # Goes up whenever a screen of the engine's, such as a calibration, breaks in.
        self._interruptions = 0

    @property
    def frame(self) -> Frame:
        """The latest frame."""
        return self._frame

    @property
    def audible(self) -> bool:
        """Whether sounds reach the participant."""
        return self._audible()

    def show(
        self,
        *stimuli: Stimulus,
        timed: bool = False,
        overlay: Iterable[Stimulus] = (),
        mouse_gaze_px: Point | None = None,
        marked: bool | None = None,
    ) -> Procedure[Frame]:
        """Show the stimuli for one frame: `frame = yield from stage.show(...)`."""
        marked = timed if marked is None else marked
        return (yield Scene(stimuli, tuple(overlay), timed, mouse_gaze_px, marked))

    def fixate(self, center_px: Point, tolerance_px: float) -> Gate:
        """Judge gaze against this circle from now on. With no tracker the gate is always open."""
        self.log("fixate", center_px=center_px, tolerance_px=tolerance_px)
        self._gate = TrackedGate(center_px, tolerance_px) if self._tracked else OpenGate()
        return self._gate

    def play(self, sound: str) -> None:
        """Start "click", "done", "error" or one of the experiment's sounds at the next swap."""
        self._sounds.append(sound)

    def log(self, event: str, **fields: Any) -> None:
        """Add a record to the journal, stamped with the latest frame."""
        self._log({"event": event, "frame": self._frame.index, "t_s": self._frame.t_s} | fields)

    def rng(self, name: str) -> np.random.Generator:
        """A generator fixed by the run's seed and the name, whatever others have drawn."""
        return seeded(self._seed, name)

    def complete(self) -> None:
        """Declare the data whole, so that stopping on a closing slide is no interruption."""
        if not self._complete:
            self._complete = True
            self.log("complete")


def seeded(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])
