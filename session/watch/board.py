"""Lays out the experimenter's window: progress on top, gaze and charts, and a message below.

Positions are in pixels from the centre of the window, with y up.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...analysis.report.base import Progress
from ...engine.geometry import Geometry, Point, as_point
from ...engine.recording.records import FixateRecord, records_of
from ...engine.stimuli.shapes import Bitmap, Disc, Line, Rectangle, Rgb, Stimulus, Text, Texture
from .follow import Follower

SIZE_PX = (1280, 720)
CHART_PX = (440, 480)

BACKGROUND = (18, 18, 20)
GOOD = (0, 200, 130)
BAD = (255, 90, 70)
_TEXT_COLOR = (235, 235, 235)
_DIM_COLOR = (150, 150, 150)
_PANEL_COLOR = (36, 36, 40)

_STAGE_X_PX = -400
_TIME_X_PX = -10
_TRIALS_X_PX = 280
_DROPPED_X_PX = 510
_LABEL_Y_PX = 330
_VALUE_Y_PX = 300
_BAR_Y_PX = 262
_BAR_SIZE_PX = (1240, 8)
_CHART_CENTERS_PX = ((-35, -20), (415, -20))
_MESSAGE_CENTER_PX = (0, -300)

_PANEL_CENTER_PX = (-450.0, -10.0)
_PANEL_SIDE_PX = 340
# From the panel's centre to its title above and its caption below.
_CAPTION_OFFSET_PX = 200
# The fixation window is drawn with this radius, whatever its real size.
_WINDOW_RADIUS_PX = 70
_MAX_TRAIL_DOTS = 60
# How long a notice or a calibration's outcome is shown.
_NOTICE_S = 15
# The sizes of the fonts.
_LABEL_FONT_PX = 14
_SMALL_FONT_PX = 15
_CAPTION_FONT_PX = 18
_LARGE_FONT_PX = 20


def board(
    run: Follower, geometry: Geometry, progress: Progress, charts: Sequence[Bitmap], status: str
) -> list[Stimulus]:
    """Return all that the window shows, with the first two of the charts.

    `geometry` is the participant's screen. `status` says why the run is not going on, or is "".
    """
    chart_textures = [
        Texture(center_px, CHART_PX, chart)
        for center_px, chart in zip(_CHART_CENTERS_PX, charts, strict=False)
    ]
    return [
        *_header(run, progress, status),
        *_gaze_panel(run, geometry),
        *chart_textures,
        *_message(run, status, progress.note),
    ]


def _header(run: Follower, progress: Progress, status: str) -> Iterator[Stimulus]:
    """Yield the stage, the time, the counts of trials and dropped frames, and a progress bar."""
    elapsed_s = float(run.last_frame["t_s"][0]) if run.frame_count else 0.0
    time_words = f"{elapsed_s // 60:.0f}:{int(elapsed_s % 60):02}"
    if progress.left_s is not None and not status:
        time_words += f", about {math.ceil(progress.left_s / 60)} min left"
    trials = [event for event in run.events if event["event"] == "trial"]
    accepted = sum(1 for trial in trials if trial.get("accepted", True))
    dropped = run.dropped_frame_count

    yield from _labelled_value(_STAGE_X_PX, "Stage", progress.stage)
    yield from _labelled_value(_TIME_X_PX, "Time", time_words)
    # The window calls a rejected trial "repeated", and a dropped frame "late".
    yield from _labelled_value(
        _TRIALS_X_PX, "Trials", f"{accepted}, and {len(trials) - accepted} repeated"
    )
    yield from _labelled_value(
        _DROPPED_X_PX, "Late frames", str(dropped), BAD if dropped else _TEXT_COLOR
    )
    yield from _progress_bar(elapsed_s, progress.left_s)


def _labelled_value(x_px: int, label: str, value: str, color: Rgb = _TEXT_COLOR) -> Iterator[Text]:
    yield Text((x_px, _LABEL_Y_PX), label, _LABEL_FONT_PX, _DIM_COLOR)
    yield Text((x_px, _VALUE_Y_PX), value, _LARGE_FONT_PX, color)


def _progress_bar(elapsed_s: float, left_s: float | None) -> Iterator[Rectangle]:
    """Yield the empty bar and, if the time left is known, the part that is done."""
    yield Rectangle((0, _BAR_Y_PX), _BAR_SIZE_PX, _PANEL_COLOR)
    if left_s is not None and elapsed_s + left_s != 0:
        width_px, height_px = _BAR_SIZE_PX
        done_px = width_px * elapsed_s / (elapsed_s + left_s)
        yield Rectangle((done_px / 2 - width_px / 2, _BAR_Y_PX), (done_px, height_px), GOOD)


@dataclass(frozen=True)
class _FixationWindow:
    """What the gaze panel is centred on and scaled to, in the participant's pixels."""

    center_px: Point
    tolerance_px: float
    # False if the run has set none, so that this one only gives the panel its scale.
    checked: bool

    def color(self, offset_px: Point) -> Rgb:
        """Return the colour for gaze at this offset from the centre: `BAD` if it is outside."""
        inside = not self.checked or math.hypot(*offset_px) <= self.tolerance_px
        return GOOD if inside else BAD

    def dot(self, offset_px: Point, diameter_px: float) -> Disc:
        """Return the dot for a gaze sample. One beyond the panel stays in sight, on its edge."""
        scale = _WINDOW_RADIUS_PX / max(self.tolerance_px, 1e-3)
        edge_px = _PANEL_SIDE_PX / 2
        x_px, y_px = np.clip(np.multiply(offset_px, scale), -edge_px, edge_px).tolist()
        center_px = _PANEL_CENTER_PX[0] + x_px, _PANEL_CENTER_PX[1] + y_px
        return Disc(center_px, diameter_px, self.color(offset_px))


def _fixation_window(run: Follower, geometry: Geometry) -> _FixationWindow:
    """Return the run's latest fixation window, or else a wide one at the screen's centre."""
    if records := records_of(run.events, FixateRecord):
        latest = records[-1]
        return _FixationWindow(as_point(latest["center_px"]), latest["tolerance_px"], checked=True)
    return _FixationWindow((0.0, 0.0), geometry.size_px[0] / 4, checked=False)


def _gaze_panel(run: Follower, geometry: Geometry) -> Iterator[Stimulus]:
    """Yield the last second of gaze around the fixation window, and a caption on the newest."""
    window = _fixation_window(run, geometry)
    yield from _empty_panel(window)

    # Of shape (samples, 2), and NaN where gaze was lost.
    offsets_px = np.column_stack([run.trail["x_px"], run.trail["y_px"]]) - window.center_px
    tracked_px = offsets_px[np.isfinite(offsets_px[:, 0])]
    stride = len(tracked_px) // _MAX_TRAIL_DOTS + 1
    for offset_px in tracked_px[::stride]:
        yield window.dot(offset_px, diameter_px=3)

    if len(offsets_px) and np.isfinite(offsets_px[-1, 0]):
        newest_px = offsets_px[-1]
        yield window.dot(newest_px, diameter_px=12)
        yield _caption(_describe_offset(newest_px, window, geometry), window.color(newest_px))
    elif run.events and run.events[0]["gaze_source"] == "none":
        yield _caption("No tracker", _DIM_COLOR)
    else:
        yield _caption("Gaze lost", BAD)


def _empty_panel(window: _FixationWindow) -> Iterator[Stimulus]:
    """Yield the panel with its title, the outline of the fixation window, and a cross."""
    x_px, y_px = _PANEL_CENTER_PX
    yield Text((x_px, y_px + _CAPTION_OFFSET_PX), "Gaze, last second", _SMALL_FONT_PX, _TEXT_COLOR)
    yield Rectangle(_PANEL_CENTER_PX, (_PANEL_SIDE_PX, _PANEL_SIDE_PX), _PANEL_COLOR)
    if window.checked:
        # A disc covered by a slightly smaller one leaves a ring.
        yield Disc(_PANEL_CENTER_PX, 2 * _WINDOW_RADIUS_PX + 2, _DIM_COLOR)
        yield Disc(_PANEL_CENTER_PX, 2 * _WINDOW_RADIUS_PX - 2, _PANEL_COLOR)
    yield Line(_PANEL_CENTER_PX, reach_px=(6, 0), width_px=1, color=_DIM_COLOR)
    yield Line(_PANEL_CENTER_PX, reach_px=(0, 6), width_px=1, color=_DIM_COLOR)


def _describe_offset(offset_px: Point, window: _FixationWindow, geometry: Geometry) -> str:
    px_per_deg = geometry.px_per_deg(window.center_px)
    offset_deg = math.hypot(*offset_px) / px_per_deg
    if window.checked:
        return f"{offset_deg:.1f}° off, {window.tolerance_px / px_per_deg:.1f}° allowed"
    return f"{offset_deg:.1f}° off the centre"


def _caption(words: str, color: Rgb) -> Text:
    x_px, y_px = _PANEL_CENTER_PX
    return Text((x_px, y_px - _CAPTION_OFFSET_PX), words, _CAPTION_FONT_PX, color)


def _message(run: Follower, status: str, note: str) -> Iterator[Text]:
    """Yield the most urgent of: the status, a lost keyboard, a notice, the experiment's note."""
    if status:
        yield Text(_MESSAGE_CENTER_PX, status, _LARGE_FONT_PX, _TEXT_COLOR)
    elif run.frame_count and not run.last_frame["focused"][0]:
        words = "The stimulus window has lost the keyboard. Switch back to it (Alt+Tab)."
        yield Text(_MESSAGE_CENTER_PX, words, _LARGE_FONT_PX, BAD)
    elif notice := _current_notice(run):
        yield notice
    elif note:
        yield Text(_MESSAGE_CENTER_PX, note, _SMALL_FONT_PX, _TEXT_COLOR)


def _current_notice(run: Follower) -> Text | None:
    """Return the latest notice or outcome of a tracker check, if it is recent or unanswered."""
    record = run.latest("notice", "calibration", "drift_check")
    if not record:
        return None
    # A notice stands until a key answers it.
    key = run.latest("key")
    unanswered = record["event"] == "notice" and (not key or key["frame"] <= record["frame"])
    recent = run.frame_count > 0 and run.last_frame["t_s"][0] - record["t_s"] < _NOTICE_S
    words = record.get("text")
    if not words or not (unanswered or recent):
        return None
    color = _TEXT_COLOR if record.get("good") else BAD
    return Text(_MESSAGE_CENTER_PX, words.replace("\n\n", "\n"), _SMALL_FONT_PX, color)
