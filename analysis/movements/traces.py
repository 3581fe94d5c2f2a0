"""Gaze from a run folder, an EyeLink ASC file or a CSV, in one form."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.gaze.velocity import Mask, interval_ms
from ...engine.geometry import Floats, Geometry
from .asc import read_asc
from .events import GazeEvent, detect_events
from .tables import read_recording

ORIGINS = ("top-left", "bottom-left", "center")
# In half screens from the centre. Trackers report such places while a lid covers the pupil.
_FAR_OFF = 1.25


@dataclass(frozen=True)
class Trace:
    """One eye. Times rise, points are in our pixels, and NaN is lost gaze."""

    eye: str
    t_ms: Floats
    points_px: Floats
    # Whether the file had other pixels than the rig.
    stretched: bool = False

    @classmethod
    def of(cls, eye: str, t_ms: Floats, points_px: Floats) -> "Trace":
        # At 2000 Hz, stamps in whole milliseconds come in pairs.
        _, firsts, group, counts = np.unique(t_ms, True, True, True)
        if len(firsts) < len(t_ms):
            place = np.arange(len(t_ms)) - firsts[group]
            t_ms = t_ms + place / counts[group] * min(1.0, np.diff(t_ms[firsts]).min(initial=1))
        lost = np.isnan(points_px).any(axis=1, keepdims=True)
        return cls(eye, t_ms, np.where(lost, np.nan, points_px))

    def far_off(self, geometry: Geometry, limit: float = _FAR_OFF) -> Mask:
        return np.asarray((2 * np.abs(self.points_px) / geometry.size_px > limit).any(axis=1))

    def events(self, geometry: Geometry) -> list[GazeEvent]:
        return detect_events(self.t_ms, geometry.to_deg(self.points_px), self.far_off(geometry))


def from_origin(points: Floats, origin: str, geometry: Geometry) -> Floats:
    """Another tool's pixels in ours."""
    if origin == "center":
        return points
    centred = points - np.array(geometry.size_px) / 2
    return np.asarray(centred * (1, -1 if origin == "top-left" else 1))


def read_traces(path: Path, geometry: Geometry, origin: str = "top-left") -> list[Trace]:
    """`origin` is that of a CSV."""
    if path.suffix.lower() == ".edf":
        raise InputError(f"{path}: convert it to ASC first, with SR Research's edf2asc.")
    if path.suffix.lower() == ".asc":
        traces = _read_asc(path, geometry)
    else:
        samples = read_recording(path, geometry.size_px)
        points_px = samples[:, 1:3]
        if origin != "top-left" and not path.is_dir():
            written = points_px * (1, -1) + np.array(geometry.size_px) / 2
            points_px = from_origin(written, origin, geometry)
        traces = [Trace.of("", np.round(1000 * samples[:, 0], 6), points_px)]
    for trace in traces:
        _require_plausible(path, trace, geometry)
    return traces


def _require_plausible(path: Path, trace: Trace, geometry: Geometry) -> None:
    step_ms = interval_ms(trace.t_ms)
    if not 0.1 <= step_ms <= 50:
        raise InputError(
            f"{path}: its samples are {step_ms:g} ms apart. Expected times in milliseconds, at "
            "20 Hz or more."
        )
    if (share := trace.far_off(geometry).mean()) > 0.25:
        warn(f"{path}: {share:.0%} of gaze is far off the screen. Check --rig and --origin.")
    valid_px = trace.points_px[np.isfinite(trace.points_px[:, 0])]
    if not len(valid_px):
        warn(f"{path}: gaze is lost in every sample{f' of the {trace.eye} eye' * bool(trace.eye)}.")
    if len(valid_px) > 100 and 0 < np.ptp(valid_px, axis=0).max() < 2:
        warn(f"{path}: gaze moves by less than 2 px. Are its positions in pixels?")


def _read_asc(path: Path, geometry: Geometry) -> list[Trace]:
    asc, size_px = read_asc(path), np.array(geometry.size_px)
    corner, scale = np.zeros(2), np.ones(2)
    if asc.screen:
        corner = np.array(asc.screen[:2])
        own_px = np.array(asc.screen[2:]) - corner
        # The far corner is given as the last pixel, or as the one after it.
        if np.abs(own_px - size_px).max() > 1 and own_px.all():
            scale = size_px / own_px
            warn(
                f"{path} spans {own_px[0]:g} x {own_px[1]:g} px, and the rig {size_px[0]} x "
                f"{size_px[1]}. It is stretched to fit. Is that the right rig?"
            )
    traces = (
        Trace.of(eye, rows[:, 0], from_origin((rows[:, 1:] - corner) * scale, "top-left", geometry))
        for eye, rows in asc.samples.items()
    )
    return [replace(trace, stretched=bool((scale != 1).any())) for trace in traces]
