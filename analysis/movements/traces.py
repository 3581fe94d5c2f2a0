"""Bring gaze from any file that we read into the rig's pixels, and check that it is plausible."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...engine.errors import InputError, warn
from ...engine.geometry import Floats, Geometry
from .events import is_far_off
from .formats import read_gaze_file
from .readers.lost import blank_lost_codes
from .readers.source import GazeFile, ReadOptions
from .velocity import sampling_interval_ms

# Where a file's (0, 0) may be. With "top-left" y points down, and otherwise up.
ORIGINS = ("top-left", "bottom-left", "center")
_UNIT_WORDS = {"px": "pixels", "fraction": "fractions of the screen", "deg": "degrees"}

# The proportion by which a file's viewing distance may differ from the rig's without a warning.
_DISTANCE_TOLERANCE = 0.02
# Times in milliseconds give sampling intervals in this range: from 10 kHz down to 20 Hz.
_SHORTEST_INTERVAL_MS = 0.1
_LONGEST_INTERVAL_MS = 50
# The user is warned if more than this proportion of the samples is far off the screen.
_MOST_FAR_OFF_PROPORTION = 0.25

# The unit of a file's positions is judged from a subsample whose size is between these.
_FEWEST_JUDGED_SAMPLES = 101
_MOST_JUDGED_SAMPLES = 100_000
# Gaze in degrees stays below this size, and usually moves less than this from sample to sample.
_LARGEST_GAZE_DEG = 60
_LARGEST_NOISE_DEG = 0.1


@dataclass(frozen=True)
class Trace:
    """The gaze of one eye over time."""

    # "left", "right", or "" if the file does not say.
    eye: str
    # Rising times, of shape (samples,).
    t_ms: Floats
    # Of shape (samples, 2), from the screen centre with y up. NaN where gaze is lost.
    points_px: Floats
    # Whether the file had another resolution than the rig, and was stretched to fit.
    stretched: bool = False
    # How the file was read, in sentences for the user.
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, eye: str, t_ms: Floats, points_px: Floats) -> "Trace":
        """Make a trace from raw samples, whose times may repeat and whose x or y may be NaN."""
        if (t_ms[1:] == t_ms[:-1]).any():
            t_ms = _spread_repeated_times(t_ms)
        lost = np.isnan(points_px).any(axis=1, keepdims=True)
        return cls(eye, np.ascontiguousarray(t_ms), np.where(lost, np.nan, points_px))


class _ScreenFit(NamedTuple):
    """What fits a file's screen to the rig's: `(position - corner) * scale`, for x and for y."""

    corner: Floats
    scale: Floats


def read_traces(
    path: Path, geometry: Geometry, origin: str = "top-left", reading: ReadOptions | None = None
) -> list[Trace]:
    """Return a trace for each eye in a run folder or a gaze file.

    `origin` is one of `ORIGINS`, and is used only if the file does not give its own. Gaze that
    looks as if it had another unit, origin or rig gets a warning.
    """
    file = read_gaze_file(path, geometry, reading or ReadOptions())
    known_origin = _known_origin(file)
    # "top-left" is the default, so it is no sign that the user expects that origin.
    if known_origin and origin not in (known_origin, "top-left"):
        warn(
            f"{path}: --origin is not used for its samples, whose origin is known: {known_origin}."
        )
    origin = known_origin or origin
    notes = [_describe_format(path, file, origin), *file.notes]
    _warn_of_other_distance(path, file, geometry)
    fit = _fit_to_screen(path, file, geometry)

    traces = []
    for eye in list(file.samples):
        # An hour of samples is large: it is changed in place, and let go as soon as it is copied.
        rows = file.samples[eye]
        del file.samples[eye]
        points = rows[:, 1:]
        if file.may_have_lost_codes:
            one_degree = _units_per_deg(file.unit, geometry)
            if codes := blank_lost_codes(points, one_degree, centred=origin == "center"):
                notes.append(f"Taken as lost gaze{_of_the_eye(eye)}: {', '.join(codes)}.")
        if file.unit == "px" and not path.is_dir():
            _warn_if_not_pixels(path, points, origin, origin_assumed=not known_origin)
        _convert_to_rig_px(points, file.unit, origin, fit, geometry)
        trace = Trace.of(eye, rows[:, 0], points)
        del rows, points
        _check_plausible(path, trace, geometry)
        traces.append(trace)

    stretched = file.unit == "px" and bool((fit.scale != 1).any())
    return [replace(trace, stretched=stretched, notes=tuple(notes)) for trace in traces]


def from_origin(points_px: Floats, origin: str, geometry: Geometry) -> Floats:
    """Convert pixels of shape (..., 2) from one of `ORIGINS` to the screen centre, with y up."""
    if origin == "center":
        return points_px
    centred_px = points_px - np.array(geometry.size_px) / 2
    y_sign = -1 if origin == "top-left" else 1
    return np.asarray(centred_px * (1, y_sign))


def _spread_repeated_times(t_ms: Floats) -> Floats:
    """Return the times with each run of equal ones spread evenly over at most a millisecond.

    At 2000 Hz, timestamps in whole milliseconds come in pairs.
    """
    _, run_starts, run_of_sample, run_lengths = np.unique(
        t_ms, return_index=True, return_inverse=True, return_counts=True
    )
    place_in_run = np.arange(len(t_ms)) - run_starts[run_of_sample]
    tick_ms = min(1.0, np.diff(t_ms[run_starts]).min(initial=1))
    return np.asarray(t_ms + place_in_run / run_lengths[run_of_sample] * tick_ms)


def _known_origin(file: GazeFile) -> str | None:
    """Return the origin that the file gives or its unit implies, or None if there is neither."""
    if file.origin:
        return file.origin
    return "center" if file.unit == "deg" else None


def _describe_format(path: Path, file: GazeFile, origin: str) -> str:
    """Return a note for the user on the format, unit, origin and screen that were used."""
    note = f"Read as {file.format_name}: {_UNIT_WORDS[file.unit]}, origin {origin}"
    if not _known_origin(file):
        note += " (assumed: see --origin)"
    note += ", y down." if origin == "top-left" else ", y up."
    if not file.screen and not path.is_dir():
        note += " The screen is taken to be the rig's."
    return note


def _of_the_eye(eye: str) -> str:
    """Return such words as " of the left eye", or none if the eye has no name."""
    return f" of the {eye} eye" if eye else ""


def _units_per_deg(unit: str, geometry: Geometry) -> float:
    """Return the size of one degree at the screen centre, in a file's unit."""
    if unit == "deg":
        return 1
    if unit == "fraction":
        return geometry.px_per_deg() / geometry.size_px[0]
    return geometry.px_per_deg()


def _fit_to_screen(path: Path, file: GazeFile, geometry: Geometry) -> _ScreenFit:
    """Return what fits the file's screen to the rig's, with a warning if that stretches it."""
    rig_size_px = np.array(geometry.size_px, float)
    if not file.screen:
        scale = rig_size_px if file.unit == "fraction" else np.ones(2)
        return _ScreenFit(np.zeros(2), scale)
    corner_px = np.array(file.screen[:2], float)
    file_size_px = np.array(file.screen[2:]) - corner_px
    # The far corner is given as the last pixel, or as the one after it.
    same_size = np.abs(file_size_px - rig_size_px).max() <= 1
    if same_size or (file_size_px == 0).any():
        return _ScreenFit(corner_px, np.ones(2))
    warn(
        f"{path} spans {file_size_px[0]:g} x {file_size_px[1]:g} px, and the rig "
        f"{rig_size_px[0]:g} x {rig_size_px[1]:g}. It is stretched to fit. Is that the right rig?"
    )
    return _ScreenFit(corner_px, rig_size_px / file_size_px)


def _convert_to_rig_px(
    points: Floats, unit: str, origin: str, fit: _ScreenFit, geometry: Geometry
) -> None:
    """Convert a file's positions, in place, to the rig's pixels from the centre with y up."""
    points -= fit.corner
    points *= fit.scale
    if unit == "deg":
        points[:] = geometry.to_px(points)
    elif origin != "center":
        points -= np.array(geometry.size_px) / 2
        if origin == "top-left":
            points[:, 1] *= -1


def _warn_of_other_distance(path: Path, file: GazeFile, geometry: Geometry) -> None:
    if file.distance_cm and abs(file.distance_cm / geometry.distance_cm - 1) > _DISTANCE_TOLERANCE:
        warn(
            f"{path} was recorded at {file.distance_cm:g} cm, and the rig has "
            f"{geometry.distance_cm:g}, which is used. Is that the right rig?"
        )


def _warn_if_not_pixels(path: Path, points: Floats, origin: str, *, origin_assumed: bool) -> None:
    """Warn if positions that are read as pixels look like another unit, or another origin."""
    subsample = points[:: 1 + len(points) // _MOST_JUDGED_SAMPLES]
    subsample = subsample[np.isfinite(subsample).all(axis=1)]
    if len(subsample) < _FEWEST_JUDGED_SAMPLES:
        return
    centred = origin == "center"
    widest_range = np.ptp(subsample, axis=0).max()
    # A percentile, so that a few stray samples do not count.
    largest = np.percentile(np.abs(subsample), 98)
    # Pixels from the centre are small too while the eye fixates, but they are noisier.
    smooth = 0 < np.median(np.abs(np.diff(subsample, axis=0))) < _LARGEST_NOISE_DEG
    looks_like_degrees = largest < _LARGEST_GAZE_DEG and (
        not centred or (origin_assumed and smooth)
    )
    mostly_negative = (subsample < 0).any(axis=1).mean() > 0.5
    advice = " If not, give --units deg or --units fraction." if origin_assumed else ""
    if 0 < widest_range < 2:
        warn(f"{path}: gaze moves by less than 2 px. Are its positions in pixels?{advice}")
    elif looks_like_degrees:
        warn(
            f"{path}: gaze stays within {largest:.1f} px of the origin. Are its positions in "
            f"pixels?{advice}"
        )
    elif origin_assumed and not centred and mostly_negative:
        warn(f"{path}: most of its positions are negative. Is --origin center meant?")


def _check_plausible(path: Path, trace: Trace, geometry: Geometry) -> None:
    """Refuse times that are not in milliseconds. Warn if much gaze is far off, or all is lost."""
    interval_ms = sampling_interval_ms(trace.t_ms)
    if not _SHORTEST_INTERVAL_MS <= interval_ms <= _LONGEST_INTERVAL_MS:
        raise InputError(
            f"{path}: its samples are {interval_ms:g} ms apart. Expected times in milliseconds, at "
            "20 Hz or more. If a table's are in another unit, give --time-unit."
        )
    far_off = is_far_off(trace.points_px, geometry).mean()
    if far_off > _MOST_FAR_OFF_PROPORTION:
        warn(f"{path}: {far_off:.0%} of gaze is far off the screen. Check --rig and --origin.")
    if np.isnan(trace.points_px[:, 0]).all():
        warn(f"{path}: gaze is lost in every sample{_of_the_eye(trace.eye)}.")
