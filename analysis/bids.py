"""A run as files of a BIDS dataset: events, and gaze on a regular grid of times."""

import gzip
import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..engine.config.settings import Settings
from ..engine.config.sheets import to_csv
from ..engine.errors import InputError
from ..engine.frame import Event
from ..engine.geometry import Geometry
from ..engine.recording.folder import to_json, write_whole
from ..engine.recording.recorded import Recorded
from ..engine.version import VERSION

_CHUNK = 100_000
_ROUNDING_S = 1e-4
_NOT_COLUMNS = ("event", "frame", "t_s", "onset_s", "offset_s", "section")
_USUAL_RATES_HZ = (250, 500, 1000, 2000)


@dataclass(frozen=True)
class BidsPart:
    """One BIDS run. Its `events` have `onset`, from `zero_s` on our clock, and `duration`."""

    task: str
    events: list[Event]
    datatype: str = "beh"
    number: int | None = None
    zero_s: float = 0
    end_s: float = math.inf
    descriptions: dict[str, str] = field(default_factory=dict)
    # What a stimulus's onset is: its frame's flip, its light, or a time of a script's own.
    onsets: Literal["flip", "light", "own"] = "flip"

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(["onset", "duration", *(k for e in self.events for k in e)]))

    def tsv(self) -> str:
        columns = self.columns
        rows = [[_cell(event.get(column)) for column in columns] for event in self.events]
        return to_csv([columns, *rows], "\t").replace("\r\n", "\n")


def trials_part(task: str, run: Recorded) -> BidsPart:
    events, since = [], 0
    for trial in run.of("trial_start", "trial", "resume"):
        span, since = slice(since, trial["frame"] + 1), trial["frame"] + 1
        if trial["event"] != "trial":
            continue
        onset_s, offset_s = _stimulus_s(
            trial, run.frames["t_s"][span.start : span.stop + 1], run.frames["timed"][span]
        )
        duration_s = offset_s - onset_s
        rest = {key: value for key, value in trial.items() if key not in _NOT_COLUMNS}
        kind = trial.get("section", "trial")
        events.append({"onset": onset_s, "duration": duration_s, "trial_type": kind} | rest)
    flips = _are_flips([event["onset"] for event in events], run.frames["t_s"])
    return BidsPart(task, events, onsets="flip" if flips else "own")


def _are_flips(onsets_s: list[float], swaps_s: NDArray[Any]) -> bool:
    """A script may return an `onset_s` of its own. The frames of a crashed run may end early."""
    known_s = [t_s for t_s in onsets_s if len(swaps_s) and t_s <= swaps_s[-1]]
    following_s = swaps_s[np.searchsorted(swaps_s, np.subtract(known_s, _ROUNDING_S))]
    return bool(np.all(following_s - known_s <= _ROUNDING_S))


def _stimulus_s(trial: Event, swaps_s: NDArray[Any], timed: NDArray[Any]) -> tuple[float, float]:
    """Onset and offset. A row without them has those of the timed frames since the row before."""
    if "onset_s" in trial:
        return trial["onset_s"], trial.get("offset_s") or trial["onset_s"]
    if not timed.any():
        return (float(swaps_s[0]) if len(timed) else trial["t_s"]), trial["t_s"]
    first, last = np.flatnonzero(timed)[[0, -1]]
    return float(swaps_s[first]), float(swaps_s[min(last + 1, len(swaps_s) - 1)])


def label(text: str) -> str:
    """BIDS allows letters and digits. A checksum keeps labels apart that had anything else."""
    plain = re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:40]
    return plain if plain == text else f"{plain}x{zlib.crc32(text.encode()):08x}"


def write_bids(
    root: Path, run: Recorded, settings: Settings, parts: list[BidsPart], eye: str
) -> list[Path]:
    """Add to the dataset at `root`, or start it. No run's file is overwritten."""
    subject, session = label(settings.participant or "anonymous"), label(settings.session or "1")
    writers: dict[Path, Callable[[Path], None]] = {}
    for part in parts:
        folder = root / f"sub-{subject}" / f"ses-{session}" / part.datatype
        stem = f"sub-{subject}_ses-{session}_task-{re.sub('[^A-Za-z0-9]', '', part.task)}"
        stem = _free_stem(folder, stem, part, writers)
        for ending, writer in _files(run, settings, part, eye):
            writers[folder / f"{stem}_{ending}"] = writer
    if taken := [path for path in writers if path.exists()]:
        raise InputError(f"{taken[0]} exists and is left as it is. Give --out another folder.")
    description = {
        "Name": settings.kind,
        "BIDSVersion": "1.11.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "blindspot-engine", "Version": VERSION}],
    }
    readme = f"Recorded with blindspot-engine (kind {settings.kind}). Describe your study here.\n"
    for name, text in (("dataset_description.json", _json(description)), ("README", readme)):
        if not any(root.glob(f"{name}*")):
            writers[root / name] = partial(write_whole, text=text)
    for path, writer in writers.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        writer(path)
    return list(writers)


def _free_stem(folder: Path, stem: str, part: BidsPart, planned: Container[Path]) -> str:
    """The next run that is free, or the one that already holds this very part."""
    number = part.number or 1
    while True:
        own = f"{stem}_run-{number}" if part.number or number > 1 else stem
        path = folder / f"{own}_events.tsv"
        if path not in planned and (not path.exists() or _text(path) == part.tsv()):
            return own
        number += 1


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def _files(
    run: Recorded, settings: Settings, part: BidsPart, eye: str
) -> Iterator[tuple[str, Callable[[Path], None]]]:
    yield "events.tsv", partial(write_whole, text=part.tsv())
    sidecar = _events_sidecar(run, settings, part, part.columns)
    yield "events.json", partial(write_whole, text=_json(sidecar))
    gaze = run.gaze
    gaze = gaze[slice(*np.searchsorted(gaze["t_s"], [part.zero_s, part.end_s]))]
    steps_s = np.diff(gaze["t_s"][:_CHUNK])
    if (steps_s > 0).any():
        rate_hz = _rate_hz(steps_s[steps_s > 0])
        sidecar = _gaze_sidecar(run, part, eye, rate_hz, float(gaze["t_s"][0]) - part.zero_s)
        yield "recording-eye1_physio.json", partial(write_whole, text=_json(sidecar))
        write = partial(_write_gaze, gaze, settings.rig.geometry, rate_hz, part.zero_s)
        yield "recording-eye1_physio.tsv.gz", write


def _events_sidecar(
    run: Recorded, settings: Settings, part: BidsPart, columns: list[str]
) -> dict[str, Any]:
    display = settings.rig.display
    as_stored = "As in trials.csv of blindspot-engine: px from the screen centre, y up."
    return {
        "TaskName": part.task,
        "SimulatedObserver": run.events[0]["simulated"],
        **{name: {"Description": part.descriptions.get(name, as_stored)} for name in columns[2:]},
        "StimulusPresentation": {
            "ScreenDistance": display.distance_cm / 100,
            "ScreenSize": [side_cm / 100 for side_cm in settings.rig.geometry.size_cm],
            "ScreenResolution": settings.rig.geometry.size_px,
            "ScreenOrigin": ["top", "left"],
            "ScreenRefreshRate": display.refresh_hz,
            **_delay(display.delay_ms, part, imported=bool(run.events[0].get("imported"))),
        },
    }


def _delay(delay_ms: float, part: BidsPart, *, imported: bool) -> dict[str, Any]:
    """BIDS has no field for it. A rig's 0 means that nobody measured it."""
    included: bool | str = part.onsets == "light" and delay_ms > 0
    if imported:
        onsets = "Onsets are the times that the original program logged, with nothing added."
        included = False
    elif part.onsets == "own":
        onsets = "Onsets are the script's own onset_s, which may or may not include it."
        included = "n/a"
    elif included:
        onsets = "Stimulus onsets include it: they are when the light came. Do not add it again."
    else:
        onsets = "Onsets do not include it: they are flips. Add it to get the time of the light."
    size = f"is {delay_ms:g} ms, as the rig file gives it" if delay_ms else "was not measured"
    return {
        "DisplayDelay": round(delay_ms / 1000, 9) if delay_ms else "n/a",
        "DisplayDelayUnits": "s",
        "OnsetsIncludeDisplayDelay": included,
        "DisplayDelayDescription": f"The delay from a flip to its light {size}. {onsets}",
    }


def _gaze_sidecar(
    run: Recorded, part: BidsPart, eye: str, rate_hz: float, start_s: float
) -> dict[str, Any]:
    tracker = run.events[0].get("tracker")
    return {
        "TaskName": part.task,
        "SamplingFrequency": rate_hz,
        "StartTime": start_s,
        "Columns": ["timestamp", "x_coordinate", "y_coordinate", "pupil_size"],
        "PhysioType": "eyetrack",
        "RecordedEye": tracker["eye"] if tracker else eye,
        "SampleCoordinateSystem": "gaze-on-screen",
        "GazeSource": run.events[0]["gaze_source"],
        **({"CalibrationType": tracker["pattern"]} if tracker else {}),
        "timestamp": {"Description": "On the clock of the events' onsets", "Units": "s"},
        "x_coordinate": {"Description": "Gaze, from the left edge", "Units": "pixel"},
        "y_coordinate": {"Description": "Gaze, from the top edge", "Units": "pixel"},
        "pupil_size": {"Description": "Pupil area, as the tracker gives it", "Units": "arbitrary"},
    }


def _rate_hz(steps_s: NDArray[Any]) -> float:
    typical_s = np.median(steps_s)
    rate_hz = float(1 / steps_s[np.abs(steps_s - typical_s) <= typical_s / 2].mean())
    return next((hz for hz in _USUAL_RATES_HZ if abs(rate_hz / hz - 1) < 0.002), round(rate_hz, 2))


def _write_gaze(
    gaze: NDArray[Any], geometry: Geometry, rate_hz: float, zero_s: float, path: Path
) -> None:
    """Each time of the grid takes the nearest sample, and n/a if there is none within a step."""
    times_s = np.ascontiguousarray(gaze["t_s"])
    count = round((times_s[-1] - times_s[0]) * rate_hz) + 1
    with path.open("xb") as raw, gzip.GzipFile("", "wb", 5, raw, mtime=0) as file:
        for first in range(0, count, _CHUNK):
            grid_s = times_s[0] + np.arange(first, min(count, first + _CHUNK)) / rate_hz
            after = np.clip(times_s.searchsorted(grid_s), 1, len(times_s) - 1)
            nearest = gaze[after - (grid_s - times_s[after - 1] < times_s[after] - grid_s)]
            x_px = nearest["x_px"] + geometry.size_px[0] / 2
            y_px = geometry.size_px[1] / 2 - nearest["y_px"]
            rows = np.column_stack([grid_s - zero_s, x_px, y_px, nearest["pupil"]])
            rows[np.abs(nearest["t_s"] - grid_s) > 0.75 / rate_hz, 1:] = np.nan
            text = ("%.5f\t%.2f\t%.2f\t%g\n" * len(rows)) % tuple(rows.ravel().tolist())
            file.write(text.replace("nan", "n/a").encode())


def _cell(value: Any) -> Any:
    if value is None or value == "":
        return "n/a"
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value


def _json(value: Any) -> str:
    return to_json(value, indent=2) + "\n"
