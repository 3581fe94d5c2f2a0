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
from .loading import load_run
from .outputs import write_outcome


def fetch(folder: Path, say: Callable[[str], None]) -> None:
    experiment = load_run(folder)
    rig = experiment.settings.rig
    with claim(folder):
        sizes = {event["name"]: event["bytes"] for event in Recorded(folder).of("tracker_file")}
        missing = [name for name, size in sizes.items() if not (size and (folder / name).exists())]
        if not missing:
            say("The run has left no file on a tracker, so there is nothing to fetch.")
            return
        if rig.tracker.kind != "eyelink":
            raise InputError(
                f"Only an EyeLink hands over its files. Copy {', '.join(missing)} from the "
                "tracker's computer by hand."
            )
        if odd := [name for name in missing if not re.fullmatch(r"\w{1,8}\.edf", name)]:
            raise InputError(f'{folder / JOURNAL}: "{odd[0]}" is not the name of an EDF.')
        problems = _fetch_each(rig, missing, folder, say)
        if len(problems) < len(missing):
            write_outcome(folder, experiment)
        if problems:
            raise RunError("\n".join(problems))


def _fetch_each(rig: Rig, names: list[str], folder: Path, say: Callable[[str], None]) -> list[str]:
    """Return what went wrong, for each file that did not come."""
    problems = []
    with closing(EyeLinkTracker(TrackerPlan(rig, None, "HV9", FULL_AREA), RealClock())) as tracker:
        try:
            tracker.dial()
            tracker.close_file()
        except LinkError as error:
            raise RunError(str(error)) from None
        for name in names:
            try:
                size = tracker.fetch(name, folder)
            except LinkError as error:
                problems.append(str(error))
            else:
                _journal(folder, name, size)
                say(f"Fetched {folder / name} ({size} bytes)")
    return problems


def _journal(folder: Path, name: str, size: int) -> None:
    run = Recorded(folder)
    last = {key: run.events[-1].get(key, 0) for key in ("frame", "t_s")}
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    events = [{"event": "tracker_file", **last, "name": name, "bytes": size, "fetched": now}]
    if run.torn:
        torn = run.torn.decode(errors="replace")
        events.insert(0, {"event": "warning", **last, "text": TORN, "torn": torn})
    with (folder / JOURNAL).open("r+b") as file:
        file.seek(run.journal_bytes)
        file.truncate()
        file.write("".join(f"{to_json(event)}\n" for event in events).encode())
        file.flush()
        os.fsync(file.fileno())
