"""Gaze from a run folder or any file that we read, in one form, and checked against the rig."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Floats, Geometry
from .asc import read_asc
from .readers.bids import PHYSIO, read_bids
from .readers.delimited import read_table
from .readers.edf import read_edf
from .readers.lost import blank_marks
from .readers.sgt import read_sgt
from .readers.source import Reading, Source
from .readers.text import first_piece
from .tables import read_recording
from .velocity import Mask, interval_ms

ORIGINS = ("top-left", "bottom-left", "center")
# In half screens from the centre. Trackers report such places while a lid covers the pupil.
_FAR_OFF = 1.25
# Gaze in degrees stays below this, and moves by less than the second from sample to sample.
_MOST_DEG, _MOST_NOISE_DEG = 60, 0.1
_UNITS = {"px": "pixels", "fraction": "fractions of the screen", "deg": "degrees"}


@dataclass(frozen=True)
class Trace:
    """One eye. Times rise, points are in our pixels, and NaN is lost gaze."""

    eye: str
    t_ms: Floats
    points_px: Floats
    # Whether the file had other pixels than the rig.
    stretched: bool = False
    # How the file was read, in sentences for the user.
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, eye: str, t_ms: Floats, points_px: Floats) -> "Trace":
        # At 2000 Hz, stamps in whole milliseconds come in pairs.
        if (t_ms[1:] == t_ms[:-1]).any():
            _, firsts, group, counts = np.unique(t_ms, True, True, True)
            place = np.arange(len(t_ms)) - firsts[group]
            t_ms = t_ms + place / counts[group] * min(1.0, np.diff(t_ms[firsts]).min(initial=1))
        lost = np.isnan(points_px).any(axis=1, keepdims=True)
        return cls(eye, np.ascontiguousarray(t_ms), np.where(lost, np.nan, points_px))

    def far_off(self, geometry: Geometry, limit: float = _FAR_OFF) -> Mask:
        (x, y), (width, height) = self.points_px.T, geometry.size_px
        return np.asarray((np.abs(x) > limit * width / 2) | (np.abs(y) > limit * height / 2))


def from_origin(points: Floats, origin: str, geometry: Geometry) -> Floats:
    """Another tool's pixels in ours."""
    if origin == "center":
        return points
    centred = points - np.array(geometry.size_px) / 2
    return np.asarray(centred * (1, -1 if origin == "top-left" else 1))


def read_traces(
    path: Path, geometry: Geometry, origin: str = "top-left", reading: Reading | None = None
) -> list[Trace]:
    """`origin` is that of a file which does not give its own."""
    source = _read(path, geometry, reading or Reading())
    known = source.origin or ("center" if source.unit == "deg" else None)
    if known and origin not in (known, "top-left"):
        warn(f"{path}: --origin is not used for its samples, whose origin is known: {known}.")
    origin = known or origin
    whence = f"origin {origin}" + ("" if known else " (assumed: see --origin)")
    screen = "" if source.screen or path.is_dir() else " The screen is taken to be the rig's."
    way = "down" if origin == "top-left" else "up"
    notes = [f"Read as {source.name}: {_UNITS[source.unit]}, {whence}, y {way}.{screen}"]
    notes += source.notes
    if source.distance_cm and abs(source.distance_cm / geometry.distance_cm - 1) > 0.02:
        warn(
            f"{path} was recorded at {source.distance_cm:g} cm, and the rig has "
            f"{geometry.distance_cm:g}, which is used. Is that the right rig?"
        )
    corner, scale = _fit(path, source, geometry)
    px_per_deg = geometry.px_per_deg()
    near = {"px": px_per_deg, "deg": 1, "fraction": px_per_deg / geometry.size_px[0]}[source.unit]
    traces = []
    for eye in list(source.samples):
        # An hour of samples is large: it is changed in place, and let go as soon as it is copied.
        rows = source.samples.pop(eye)
        points = rows[:, 1:]
        if source.marked and (marks := blank_marks(points, near, centred=origin == "center")):
            notes.append(
                f"Taken as lost gaze{f' of the {eye} eye' * bool(eye)}: {', '.join(marks)}."
            )
        if source.unit == "px" and not path.is_dir():
            _ask_about_unit(path, points, origin, assumed=not known)
        points -= corner
        points *= scale
        if source.unit == "deg":
            points[:] = geometry.to_px(points)
        elif origin != "center":
            points -= np.array(geometry.size_px) / 2
            points[:, 1] *= -1 if origin == "top-left" else 1
        traces.append(Trace.of(eye, rows[:, 0], points))
        del rows, points
        _require_plausible(path, traces[-1], geometry)
    stretched = source.unit == "px" and bool((scale != 1).any())
    return [replace(trace, stretched=stretched, notes=tuple(notes)) for trace in traces]


def _read(path: Path, geometry: Geometry, reading: Reading) -> Source:
    """By the file's name where that tells its format, and otherwise by its first lines."""
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    head = "" if path.is_dir() or ending == ".edf" else first_piece(path)
    unused = reading
    if path.is_dir():
        rows = read_recording(path, geometry.size_px)[:, :3].copy()
        rows[:, 0] = np.round(1000 * rows[:, 0], 6)
        source = Source("a run", {"": rows}, "center", marked=False)
    elif ending == ".edf":
        source = read_edf(path)
    elif PHYSIO.search(path.name):
        source = read_bids(path)
    elif re.search(r'(?m)^"?#(SimpleGazeTrackerDataFile|START_REC)', head):
        source, unused = read_sgt(path, reading.recording), replace(reading, recording=None)
    elif not reading.columns and (
        ending == ".asc" or re.search(r"(?m)^(\*\* CONVERTED FROM|SAMPLES\tGAZE)", head)
    ):
        source = read_asc(path)
    else:
        source, unused = read_table(path, reading), Reading(recording=reading.recording)
    if unused.recording:
        raise InputError(f"{path}: --recording is for SimpleGazeTracker files.")
    if unused != Reading():
        warn(f"{path} is {source.name}, so the options that describe a table are not used.")
    return source


def _fit(path: Path, source: Source, geometry: Geometry) -> tuple[Floats, Floats]:
    """What to take from the file's positions, and then multiply them by, for the rig's pixels."""
    size_px = np.array(geometry.size_px, float)
    if not source.screen:
        return np.zeros(2), size_px if source.unit == "fraction" else np.ones(2)
    corner = np.array(source.screen[:2], float)
    own_px = np.array(source.screen[2:]) - corner
    # The far corner is given as the last pixel, or as the one after it.
    if np.abs(own_px - size_px).max() <= 1 or not own_px.all():
        return corner, np.ones(2)
    warn(
        f"{path} spans {own_px[0]:g} x {own_px[1]:g} px, and the rig {size_px[0]:g} x "
        f"{size_px[1]:g}. It is stretched to fit. Is that the right rig?"
    )
    return corner, size_px / own_px


def _ask_about_unit(path: Path, points: Floats, origin: str, *, assumed: bool) -> None:
    some = points[:: 1 + len(points) // 100_000]
    if len(some := some[np.isfinite(some).all(axis=1)]) <= 100:
        return
    reach = np.percentile(np.abs(some), 98)
    # Pixels from the centre are small too while the eye fixates, but they are noisier.
    smooth = 0 < np.median(np.abs(np.diff(some, axis=0))) < _MOST_NOISE_DEG
    cure = " If not, give --units deg or --units fraction." * assumed
    if 0 < np.ptp(some, axis=0).max() < 2:
        warn(f"{path}: gaze moves by less than 2 px. Are its positions in pixels?{cure}")
    elif reach < _MOST_DEG and (origin != "center" or (assumed and smooth)):
        warn(
            f"{path}: gaze stays within {reach:.1f} px of the origin. Are its positions in "
            f"pixels?{cure}"
        )
    elif assumed and origin != "center" and (some < 0).any(axis=1).mean() > 0.5:
        warn(f"{path}: most of its positions are negative. Is --origin center meant?")


def _require_plausible(path: Path, trace: Trace, geometry: Geometry) -> None:
    step_ms = interval_ms(trace.t_ms)
    if not 0.1 <= step_ms <= 50:
        raise InputError(
            f"{path}: its samples are {step_ms:g} ms apart. Expected times in milliseconds, at "
            "20 Hz or more. If a table's are in another unit, give --time-unit."
        )
    if (share := trace.far_off(geometry).mean()) > 0.25:
        warn(f"{path}: {share:.0%} of gaze is far off the screen. Check --rig and --origin.")
    if np.isnan(trace.points_px[:, 0]).all():
        warn(f"{path}: gaze is lost in every sample{f' of the {trace.eye} eye' * bool(trace.eye)}.")
