"""`fetch`: brings the EDFs that a run has left on an EyeLink's Host PC into its folder."""

import os
import re
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from pathlib import Path

from ..analysis.results import TORN
from ..calibration.tracker.targets import FULL_AREA
from ..engine.clock import RealClock
from ..engine.config.rig import Rig
from ..engine.errors import InputError, RunError
from ..engine.gaze.trackers.base import LinkError, TrackerPlan
from ..engine.gaze.trackers.eyelink import EyeLinkTracker
from ..engine.recording.folder import JOURNAL, claim, to_json
from ..engine.recording.recorded import Recorded
from ..engine.recording.records import TrackerFileRecord, records_of
from .outputs import write_outcome
from .stored import load_run

_EDF_NAME = r"\w{1,8}\.edf"


def fetch(folder: Path, say: Callable[[str], None]) -> None:
    """Fetch each EDF that the run folder lacks, and bring the journal and the result up to date.

    `say` prints a line. If any file does not come, a `RunError` follows once the rest are saved.
    """
    experiment = load_run(folder)
    rig = experiment.settings.rig
    with claim(folder):
        missing = _missing_files(folder)
        if not missing:
            say("The run has left no file on a tracker, so there is nothing to fetch.")
            return
        if rig.tracker.kind != "eyelink":
            raise InputError(
                f"Only an EyeLink hands over its files. Copy {', '.join(missing)} from the "
                "tracker's computer by hand."
            )
        for name in missing:
            if not re.fullmatch(_EDF_NAME, name):
                raise InputError(f'{folder / JOURNAL}: "{name}" is not the name of an EDF.')
        problems = _fetch_each(rig, missing, folder, say)
        if len(problems) < len(missing):
            write_outcome(folder, experiment)
        if problems:
            raise RunError("\n".join(problems))


def _missing_files(folder: Path) -> list[str]:
    """Return the names of the tracker's files that were never fetched, or have gone since."""
    records = records_of(Recorded(folder).events, TrackerFileRecord)
    # The last record of each file decides.
    sizes = {record["name"]: record["bytes"] for record in records}
    return [name for name, size in sizes.items() if not size or not (folder / name).exists()]


def _fetch_each(rig: Rig, names: list[str], folder: Path, say: Callable[[str], None]) -> list[str]:
    """Connect and fetch the files. Return an error message for each that did not come."""
    problems = []
    plan = TrackerPlan(rig, eye=None, pattern="HV9", area=FULL_AREA)
    with closing(EyeLinkTracker(plan, RealClock())) as tracker:
        try:
            tracker.dial()
            tracker.close_file()
        except LinkError as error:
            raise RunError(str(error)) from None
        for name in names:
            try:
                size_bytes = tracker.fetch(name, folder)
            except LinkError as error:
                problems.append(str(error))
            else:
                _log_fetched(folder, name, size_bytes)
                say(f"Fetched {folder / name} ({size_bytes} bytes)")
    return problems


def _log_fetched(folder: Path, name: str, size_bytes: int) -> None:
    """Append a fetched file's record to the journal.

    A last line that a crash left unfinished is replaced by a warning that quotes it.
    """
    run = Recorded(folder)
    frame_and_time = {key: run.events[-1].get(key, 0) for key in ("frame", "t_s")}
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    events = []
    if run.torn:
        torn = run.torn.decode(errors="replace")
        events.append({"event": "warning", **frame_and_time, "text": TORN, "torn": torn})
    fields = {"name": name, "bytes": size_bytes, "fetched": now}
    events.append({"event": "tracker_file", **frame_and_time, **fields})
    with (folder / JOURNAL).open("r+b") as file:
        file.seek(run.journal_bytes)
        file.truncate()
        file.write("".join(f"{to_json(event)}\n" for event in events).encode())
        file.flush()
        os.fsync(file.fileno())
