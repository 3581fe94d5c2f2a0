"""The open files of a run that is being recorded, and their repair when another program meddles.

A sync client, a virus scanner or a person may replace, move, shorten or delete a file, or the whole
folder, during a run. What is lost is put back from memory or from the file that is still open.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..config.files import is_held, retry_while_held
from ..frame import Event
from ..system import sync_folder
from . import folder as names
from .arrays import FRAME, GAZE, GrowingArray, Journal
from .claims import Claim
from .held import removing
from .recorded import Recorded

_FOLDER_MOVED = (
    "The run folder was moved or deleted during the run, and the recording was put back whole. "
    "A copy under another name ends early, but may hold a tracker's file."
)
_ADVICE = "Record into a folder that no sync client or other program changes."


class RunFiles:
    """A run's journal, frames, gaze and protocol on the disk. Any method may raise `OSError`.

    Each repair leaves a warning, which `log_warnings` writes to the journal.
    """

    def __init__(self, folder: Path, start: str | Recorded, claim: Claim | None) -> None:
        """Create the files of a new run from its protocol's text, or reopen a recorded run's."""
        self._folder = folder
        self._claim = claim
        # For each warning, whether the journal has it yet.
        self._warnings: dict[str, bool] = {}
        # The most rows that the file of frames had before it was cut.
        self._frame_rows_before_cut = 0
        with ExitStack() as stack:
            if isinstance(start, str):
                self._create(start, stack)
            else:
                self._reopen(start, stack)
            self._open_files = stack.pop_all()

    def close(self) -> None:
        self._open_files.close()

    def repair_journal(self) -> None:
        """Put the journal back if its name was taken from it, or if it was shortened."""
        if self.journal.displaced:
            # This is called for the copy that it keeps of what took the journal's place.
            self._compare_and_keep_foreign(names.JOURNAL, self.journal.content)
            self._put_back(names.JOURNAL, self.journal.put_back)
        elif self.journal.cut:
            self._put_back(names.JOURNAL, self.journal.rewrite)

    def repair_journal_content(self) -> None:
        """Read the whole journal, and put it back if it differs from what was written."""
        journal = self.journal
        if self._compare_and_keep_foreign(names.JOURNAL, journal.content):
            write = journal.put_back if journal.displaced else journal.rewrite
            self._put_back(names.JOURNAL, write)

    def repair_arrays(self) -> None:
        """Put the files of frames and gaze back if displaced. Rows that were cut off stay lost."""
        for file in (self.frames, self.gaze):
            if file.displaced:
                self._put_back(file.path.name, file.put_back)
            if file.cut:
                self._warn(f"{file.path.name} was cut short during the run, and has lost rows.")
                if file is self.frames:
                    self._frame_rows_before_cut = max(self._frame_rows_before_cut, file.rows)
                file.drop_lost_rows()
        if self._frame_rows_before_cut > self.frames.rows:
            self._pad_frames(self._frame_rows_before_cut)

    def repair_folder(self) -> None:
        """Make the folder again if it has gone, and lock again whatever was replaced."""
        if not self._folder.is_dir():
            self._folder.mkdir(parents=True, exist_ok=True)
            self._warn(_FOLDER_MOVED)
        if self._claim:
            self._claim.renew()

    def repair_protocol(self) -> None:
        """Put the protocol back if it was changed or removed."""
        if self._compare_and_keep_foreign(names.PROTOCOL, self._protocol):
            path = self._folder / names.PROTOCOL
            self._put_back(path.name, lambda: names.write_whole(path, self._protocol))

    def log_warnings(self, frame_and_time: Event) -> None:
        """Write each new warning to the journal, with this `frame` and `t_s`."""
        # None may come before the record that opens the run.
        if not self.journal.content:
            return
        for warning, logged in self._warnings.items():
            if not logged:
                record = {"event": "warning", **frame_and_time, "text": f"{warning} {_ADVICE}"}
                self.journal.append_bytes(names.to_json(record).encode() + b"\n", sync=True)
                self._warnings[warning] = True

    def _create(self, protocol_toml: str, stack: ExitStack) -> None:
        folder = self._folder
        names.require_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        # Of two new runs, only one can create the journal.
        self.journal: Journal = stack.enter_context(closing(Journal(folder / names.JOURNAL)))
        self._protocol = protocol_toml.encode()
        names.write_whole(folder / names.PROTOCOL, self._protocol)
        self._open_arrays(stack, keep_frames=None, keep_samples=None)
        self.frames.sync()
        self.gaze.sync()
        sync_folder(folder)
        sync_folder(folder.resolve().parent)

    def _reopen(self, run: Recorded, stack: ExitStack) -> None:
        """Open a run's files after their last whole records, and remove its earlier results."""
        self._protocol = retry_while_held((self._folder / names.PROTOCOL).read_bytes)
        # The old results would pass for this run's outcome, were it killed again.
        with removing(self._folder / name for name in names.OUTCOME):
            self._open_arrays(stack, keep_frames=len(run.frames), keep_samples=len(run.gaze))
            self._pad_frames(run.next_frame)
            journal = Journal(self._folder / names.JOURNAL, run.journal_bytes)
            self.journal = stack.enter_context(closing(journal))

    def _open_arrays(
        self, stack: ExitStack, *, keep_frames: int | None, keep_samples: int | None
    ) -> None:
        """Open the files of frames and gaze: new ones for None, or else keeping that many rows."""
        frames = GrowingArray(self._folder / names.FRAMES, FRAME, keep_frames)
        self.frames: GrowingArray = stack.enter_context(closing(frames))
        gaze = GrowingArray(self._folder / names.GAZE_SAMPLES, GAZE, keep_samples)
        self.gaze: GrowingArray = stack.enter_context(closing(gaze))

    def _pad_frames(self, row_count: int) -> None:
        """Add rows with a time of NaN for lost frames, so that a row's index stays its frame's."""
        lost = np.zeros(row_count - self.frames.rows, self.frames.dtype)
        lost["t_s"] = np.nan
        self.frames.append(lost)

    def _compare_and_keep_foreign(self, name: str, own: bytes | bytearray) -> bool:
        """Return whether a file is missing or differs from `own`. A held one is taken as intact.

        If someone else has written in it, a copy is kept beside it, with ".replaced" added.
        """
        try:
            found = (self._folder / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return True
        except OSError as error:
            if is_held(error):
                return False
            raise
        if not own.startswith(found):
            self.repair_folder()
            names.write_whole(self._folder / f"{name}.replaced", found)
        return found != own

    def _put_back(self, name: str, write: Callable[[], None]) -> None:
        """Restore a file with `write`, and warn unless the whole folder's loss has been noted."""
        self.repair_folder()
        write()
        sync_folder(self._folder)
        if _FOLDER_MOVED not in self._warnings:
            self._warn(f"{name} was changed or removed during the run, and was put back whole.")

    def _warn(self, text: str) -> None:
        if text not in self._warnings:
            self._warnings[text] = False
