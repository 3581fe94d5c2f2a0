"""A procedure's whole world: it shows stimuli and gets each frame's input back."""

import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .errors import InputError
from .gaze.feed import GazeFeed
from .gaze.gate import Gate, OpenGate, TrackedGate
from .gaze.view import GazeView
from .geometry import Point
from .stimuli import Scene, Stimulus

Event = dict[str, Any]
_T = TypeVar("_T")


# Not frozen, which would make it several times slower to create.
@dataclass(slots=True)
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
        gaze: GazeFeed,
        log: Callable[[Event], None],
        audible: Callable[[], bool],
        history: Sequence[Event] = (),
        first_frame: int = 0,
        first_s: float = 0.0,
    ) -> None:
        self._seed = seed
        self._tracked = gaze.tracked
        self.gaze = GazeView(gaze)
        self._log = log
        self._audible = audible
        self._gate: Gate = OpenGate()
        self._sounds: list[str] = []
        self._frame = Frame(first_frame - 1, first_s, False, True, (), (), (0.0, 0.0))
        # The journal of a resumed run, up to its interruption.
        self._history = history
        self._complete = False
        # Goes up whenever a screen of the engine's, such as a calibration, breaks in.
        self._interruptions = 0
        # Moves the mouse's pointer. The console connects it.
        self._put_pointer: Callable[[Point], None] = lambda point_px: None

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
        contingent: bool = False,
    ) -> Procedure[Frame]:
        """Show the stimuli for one frame: `frame = yield from stage.show(...)`."""
        marked = timed if marked is None else marked
        return (yield Scene(stimuli, tuple(overlay), timed, mouse_gaze_px, marked, contingent))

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
        record = {"event": event, "frame": self._frame.index, "t_s": self._frame.t_s} | fields
        self._log(record)
        self.gaze._note(record)

    def rng(self, name: str) -> np.random.Generator:
        """A generator fixed by the run's seed and the name, whatever others have drawn."""
        return seeded(self._seed, name)

    def complete(self) -> None:
        """Declare the data whole, so that stopping on a closing slide is no interruption."""
        if not self._complete:
            self._complete = True
            self.log("complete")

    def _past(self, kind: str) -> deque[Event]:
        """The records of that kind which count, from before the run was resumed."""
        return deque(e for e in self._history if e["event"] == kind and e.get("accepted", True))

    def _recall(self, past: deque[Event], **labels: Any) -> Event | None:
        """Take the next of `past`, which must be the step that the procedure has come to."""
        if not past:
            return None
        event = past.popleft()
        for key, value in labels.items():
            found = event.get(key)
            if found != value and not (
                isinstance(value, float) and isinstance(found, float) and abs(found - value) < 1e-6
            ):
                raise InputError(
                    f"The run cannot be resumed: its journal has {key} = {found} where its "
                    f"protocol leads to {value}. Was protocol.toml changed?"
                )
        return event


def seeded(seed: int, name: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(name.encode())])
