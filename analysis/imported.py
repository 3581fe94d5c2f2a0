"""What the `import` command makes of another tool's files, and how that becomes a run folder."""

from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypeVar

from ..engine.config.rig import Rig
from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.frame import Event, Result
from ..engine.recording import folder as names
from ..engine.recording.arrays import FRAME, GAZE, GrowingArray
from ..engine.recording.recorded import Recorded
from ..engine.study.experiment import Companion, Experiment

_E = TypeVar("_E", bound=Experiment, default=Experiment, covariant=True)


@dataclass(frozen=True)
class Imported:
    """A protocol that was read from another tool's files, or a whole run if it has `events`."""

    settings: Settings
    # What had to be assumed, in sentences for the user.
    notes: list[str]
    # The records of the run's journal.
    events: list[Event] = field(default_factory=list)
    frames: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, FRAME))
    gaze: NDArray[np.void] = field(default_factory=lambda: np.zeros(0, GAZE))
    # Further texts, by their path in the run folder.
    files: dict[str, str] = field(default_factory=dict)
    # The protocol as it should be written, if not as `settings` has it.
    keys: dict[str, object] | None = None

    def write_run(self, folder: Path) -> None:
        """Write the run into a folder that is not yet in use."""
        names.require_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in ((names.FRAMES, self.frames), (names.GAZE_SAMPLES, self.gaze)):
            with closing(GrowingArray(folder / name, rows.dtype)) as file:
                file.append(rows)
        # The journal comes last, as it is what makes the folder a run.
        texts = {
            **self.files,
            names.PROTOCOL: names.protocol_toml(self.settings),
            names.JOURNAL: "".join(names.to_json(event) + "\n" for event in self.events),
        }
        for name, text in texts.items():
            (folder / name).parent.mkdir(exist_ok=True)
            names.write_whole(folder / name, text)


class Converter(Companion[_E]):
    """Reads and writes the files of the tool that an experiment replaces.

    An experiment that replaces one subclasses this in its module `legacy`.
    """

    @classmethod
    def read(cls, path: Path, rig: Rig | None) -> Imported | None:
        """Return the protocol or the run at `path`, or None if that is not of this tool."""
        return None

    def export(self, run: Recorded, result: Result) -> dict[str, str]:
        """Return a run in the tool's format: the text of each file, by its name."""
        raise InputError(f'kind = "{self.settings.kind}" has no legacy format.')
