"""Export a run to a BIDS dataset: its events table, its gaze, and their JSON sidecars."""

import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..engine.config.settings import Settings
from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.geometry import Floats
from ..engine.recording.folder import to_json, write_whole
from ..engine.recording.recorded import Recorded
from ..engine.version import VERSION
from .bids_gaze import gaze_sidecar, sampling_rate_hz, write_gaze

# Writes one file at the path that it is given.
_Writer = Callable[[Path], None]

# An onset this close to a flip's time is that flip, but for rounding.
_ROUNDING_S = 1e-4
# The fields of a trial's record that do not become columns under their own names.
_OMITTED_FIELDS = ("event", "frame", "t_s", "onset_s", "offset_s", "section")
# A participant's or a session's label is cut to this many characters, before any checksum.
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class BidsPart:
    """The part of one of our runs that makes one BIDS run, such as one scan of several."""

    task: str
    # The rows of events.tsv. Each has an `onset` from `zero_s` and a `duration`, in seconds.
    events: list[Event]
    # The folder within the session: "beh" or "func".
    datatype: str = "beh"
    # The first BIDS run number to try. With None, a first run has no number in its names.
    number: int | None = None
    # The start and the end of the part, on our clock.
    zero_s: float = 0
    end_s: float = math.inf
    # For the sidecar, by the name of the column.
    descriptions: dict[str, str] = field(default_factory=dict)
    # What a stimulus's onset is: its frame's flip, its light, or a time of a script's own.
    onsets: Literal["flip", "light", "own"] = "flip"

    @property
    def columns(self) -> list[str]:
        """Return `onset`, `duration`, and then the events' other keys as they first appear."""
        keys = [key for event in self.events for key in event]
        return list(dict.fromkeys(["onset", "duration", *keys]))

    def tsv(self) -> str:
        """Return the text of events.tsv."""
        columns = self.columns
        rows = [[_tsv_cell(event.get(column)) for column in columns] for event in self.events]
        return to_csv([columns, *rows], "\t").replace("\r\n", "\n")


def trials_part(task: str, run: Recorded) -> BidsPart:
    """Return a whole run as one BIDS run, with an event for each trial."""
    events = []
    first_frame = 0
    for record in run.of("trial_start", "trial", "resume"):
        # A trial's frames are those since the previous one of these records.
        stop_frame = record["frame"] + 1
        if record["event"] == "trial":
            events.append(_trial_event(record, run.frames, first_frame, stop_frame))
        first_frame = stop_frame
    onsets_are_flips = _are_flips([event["onset"] for event in events], run.frames["t_s"])
    return BidsPart(task, events, onsets="flip" if onsets_are_flips else "own")


def write_bids(
    root: Path, run: Recorded, settings: Settings, parts: list[BidsPart], eye: str
) -> list[Path]:
    """Add a run's parts to the dataset at `root`, or start it. Return the paths written.

    Nothing is written if a file of the run exists already. `eye` is named as the recorded eye if
    the run had no tracker that says which it was.
    """
    subject = f"sub-{_bids_label(settings.participant or 'anonymous')}"
    session = f"ses-{_bids_label(settings.session or '1')}"
    writers: dict[Path, _Writer] = {}
    for part in parts:
        folder = root / subject / session / part.datatype
        stem = f"{subject}_{session}_task-{_letters_and_digits(part.task)}"
        stem = _add_run_number(stem, folder, part, planned=writers)
        for ending, writer in _part_files(run, settings, part, eye):
            writers[folder / f"{stem}_{ending}"] = writer
    if existing := [path for path in writers if path.exists()]:
        raise InputError(f"{existing[0]} exists and is left as it is. Give --out another folder.")

    for name, writer in _dataset_files(settings):
        # The pattern also finds such a variant as README.md.
        if not any(root.glob(f"{name}*")):
            writers[root / name] = writer
    for path, writer in writers.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        writer(path)
    return list(writers)


def _trial_event(trial: Event, frames: NDArray[np.void], first: int, stop: int) -> Event:
    """Return the row of events.tsv for a trial that was shown in the frames `first:stop`."""
    # One more flip than frames, as a frame ends with the next flip.
    flips_s = frames["t_s"][first : stop + 1]
    onset_s, offset_s = _onset_and_offset_s(trial, flips_s, frames["timed"][first:stop])
    return {
        "onset": onset_s,
        "duration": offset_s - onset_s,
        "trial_type": trial.get("section", "trial"),
    } | {key: value for key, value in trial.items() if key not in _OMITTED_FIELDS}


def _onset_and_offset_s(
    trial: Event, flips_s: Floats, timed: NDArray[np.bool_]
) -> tuple[float, float]:
    """Return when a trial's stimulus began and ended.

    These are the trial's own times if it has them, or else the span of its timed frames, or else
    the span from its first frame to its record.
    """
    if "onset_s" in trial:
        return trial["onset_s"], trial.get("offset_s") or trial["onset_s"]
    if not len(timed):
        return trial["t_s"], trial["t_s"]
    if not timed.any():
        return float(flips_s[0]), trial["t_s"]
    first, last = np.flatnonzero(timed)[[0, -1]]
    return float(flips_s[first]), float(flips_s[min(last + 1, len(flips_s) - 1)])


def _are_flips(onsets_s: list[float], flips_s: Floats) -> bool:
    """Return whether every onset is the time of a flip. A script may give times of its own."""
    # The frames of a crashed run may end early.
    checkable_s = [t_s for t_s in onsets_s if len(flips_s) > 0 and t_s <= flips_s[-1]]
    next_flips_s = flips_s[np.searchsorted(flips_s, np.subtract(checkable_s, _ROUNDING_S))]
    return bool(np.all(next_flips_s - checkable_s <= _ROUNDING_S))


def _letters_and_digits(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)


def _bids_label(text: str) -> str:
    """Return a label of letters and digits only, as BIDS demands.

    If the text had to be changed, a checksum of it keeps different labels apart.
    """
    plain = _letters_and_digits(unicodedata.normalize("NFKD", text))[:_LONGEST_LABEL]
    return plain if plain == text else f"{plain}x{zlib.crc32(text.encode()):08x}"


def _add_run_number(stem: str, folder: Path, part: BidsPart, planned: Container[Path]) -> str:
    """Return the stem with the first run number that is free, or already holds this very part.

    Exporting a run twice thus meets its own files and is refused, and makes no second copy.
    """
    number = part.number or 1
    while True:
        numbered = f"{stem}_run-{number}" if part.number or number > 1 else stem
        path = folder / f"{numbered}_events.tsv"
        if path not in planned and not _holds_other_events(path, part):
            return numbered
        number += 1


def _holds_other_events(path: Path, part: BidsPart) -> bool:
    return path.exists() and path.read_text(encoding="utf-8", errors="replace") != part.tsv()


def _dataset_files(settings: Settings) -> Iterator[tuple[str, _Writer]]:
    """Yield the name and the writer of each file that a dataset has at its root."""
    description = {
        "Name": settings.kind,
        "BIDSVersion": "1.11.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "blindspot-engine", "Version": VERSION}],
    }
    yield "dataset_description.json", _json_writer(description)
    readme = f"Recorded with blindspot-engine (kind {settings.kind}). Describe your study here.\n"
    yield "README", partial(write_whole, text=readme)


def _part_files(
    run: Recorded, settings: Settings, part: BidsPart, eye: str
) -> Iterator[tuple[str, _Writer]]:
    """Yield the end of the name, and the writer, of each file of a part."""
    yield "events.tsv", partial(write_whole, text=part.tsv())
    yield "events.json", _json_writer(_events_sidecar(run, settings, part))

    all_gaze = run.gaze
    start, stop = np.searchsorted(all_gaze["t_s"], [part.zero_s, part.end_s])
    gaze = all_gaze[start:stop]
    rate_hz = sampling_rate_hz(gaze["t_s"])
    if rate_hz is None:
        return
    start_s = float(gaze["t_s"][0]) - part.zero_s
    sidecar = gaze_sidecar(run, part.task, eye, rate_hz, start_s)
    yield "recording-eye1_physio.json", _json_writer(sidecar)
    write_samples = partial(write_gaze, gaze, settings.rig.geometry, rate_hz, part.zero_s)
    yield "recording-eye1_physio.tsv.gz", write_samples


def _events_sidecar(run: Recorded, settings: Settings, part: BidsPart) -> dict[str, object]:
    """Return the content of events.json: what the columns mean, and what the display was."""
    start = run.events[0]
    display = settings.rig.display
    geometry = settings.rig.geometry
    as_stored = "As in trials.csv of blindspot-engine: px from the screen centre, y up."
    # BIDS itself defines the first two columns, onset and duration.
    descriptions = {
        name: {"Description": part.descriptions.get(name, as_stored)} for name in part.columns[2:]
    }
    return {
        "TaskName": part.task,
        "SimulatedObserver": start["simulated"],
        **descriptions,
        "StimulusPresentation": {
            "ScreenDistance": display.distance_cm / 100,
            "ScreenSize": [side_cm / 100 for side_cm in geometry.size_cm],
            "ScreenResolution": geometry.size_px,
            "ScreenOrigin": ["top", "left"],
            "ScreenRefreshRate": display.refresh_hz,
            **_display_delay_fields(display.delay_ms, part, imported=bool(start.get("imported"))),
        },
    }


def _display_delay_fields(delay_ms: float, part: BidsPart, *, imported: bool) -> dict[str, object]:
    """Return sidecar fields on the delay from a flip to its light, and whether onsets include it.

    BIDS has no field for this. A rig's `delay_ms` of 0 means that nobody measured it.
    """
    included: bool | Literal["n/a"]
    if imported:
        included = False
        onsets = "Onsets are the times that the original program logged, with nothing added."
    elif part.onsets == "own":
        included = "n/a"
        onsets = "Onsets are the script's own onset_s, which may or may not include it."
    elif part.onsets == "light" and delay_ms > 0:
        included = True
        onsets = "Stimulus onsets include it: they are when the light came. Do not add it again."
    else:
        included = False
        onsets = "Onsets do not include it: they are flips. Add it to get the time of the light."
    size = f"is {delay_ms:g} ms, as the rig file gives it" if delay_ms else "was not measured"
    return {
        "DisplayDelay": round(delay_ms / 1000, 9) if delay_ms else "n/a",
        "DisplayDelayUnits": "s",
        "OnsetsIncludeDisplayDelay": included,
        "DisplayDelayDescription": f"The delay from a flip to its light {size}. {onsets}",
    }


def _tsv_cell(value: object) -> object:
    """Return a value as BIDS writes it: n/a if missing, 0 or 1 for a boolean, six decimals."""
    if value is None or value == "":
        return "n/a"
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value


def _json_writer(content: Mapping[str, object]) -> _Writer:
    return partial(write_whole, text=to_json(content, indent=2) + "\n")
