"""What the operator's window shows, as stimuli."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.report.base import Progress
from ...engine.geometry import Geometry, Point, as_point
from ...engine.stimuli.shapes import Bitmap, Disc, Line, Rectangle, Rgb, Stimulus, Text, Texture
from .follow import Follower

SIZE_PX = (1280, 720)
CHART_PX = (440, 480)
BACKGROUND = (18, 18, 20)
GOOD, BAD = (0, 200, 130), (255, 90, 70)
GAZE_AT_PX = (-450.0, -10.0)
TOLERANCE_PX = 70
_INK, _DIM, _PANEL = (235, 235, 235), (150, 150, 150), (36, 36, 40)
_PANEL_PX = 340
_TRAIL_DOTS = 60
_NEWS_S = 15


def board(
    run: Follower, geometry: Geometry, progress: Progress, charts: Sequence[Bitmap], state: str
) -> list[Stimulus]:
    """`state` says why the run is not going on, if it is not."""
    return [
        *_header(run, progress, state),
        *_gaze(run, geometry),
        *(
            Texture((-35 + 450 * place, -20), CHART_PX, chart)
            for place, chart in enumerate(charts[:2])
        ),
        *_news(run, state, progress.note),
    ]


def _header(run: Follower, progress: Progress, state: str) -> Iterator[Stimulus]:
    now_s = float(run.last_frame["t_s"][0]) if run.frames else 0.0
    trials = [event for event in run.events if event["event"] == "trial"]
    accepted = sum(bool(trial.get("accepted", True)) for trial in trials)
    left_s = progress.left_s
    left = "" if left_s is None or state else f", about {math.ceil(left_s / 60)} min left"
    for x_px, label, words, color in (
        (-400, "Stage", progress.stage, _INK),
        (-10, "Time", f"{now_s // 60:.0f}:{int(now_s % 60):02}{left}", _INK),
        (280, "Trials", f"{accepted}, and {len(trials) - accepted} repeated", _INK),
        (510, "Late frames", f"{run.late_frames}", BAD if run.late_frames else _INK),
    ):
        yield Text((x_px, 330), label, 14, _DIM)
        yield Text((x_px, 300), words, 20, color)
    yield Rectangle((0, 262), (1240, 8), _PANEL)
    if left_s is not None and now_s + left_s:
        width_px = 1240 * now_s / (now_s + left_s)
        yield Rectangle((width_px / 2 - 620, 262), (width_px, 8), GOOD)


def _gaze(run: Follower, geometry: Geometry) -> Iterator[Stimulus]:
    x_px, y_px = GAZE_AT_PX
    fixate = run.latest("fixate")
    center_px = as_point(fixate["center_px"]) if fixate else (0.0, 0.0)
    tolerance_px = fixate["tolerance_px"] if fixate else geometry.size_px[0] / 4
    scale = TOLERANCE_PX / max(tolerance_px, 1e-3)
    yield Text((x_px, y_px + 200), "Gaze, last second", 15, _INK)
    yield Rectangle(GAZE_AT_PX, (_PANEL_PX, _PANEL_PX), _PANEL)
    if fixate:
        yield Disc(GAZE_AT_PX, 2 * TOLERANCE_PX + 2, _DIM)
        yield Disc(GAZE_AT_PX, 2 * TOLERANCE_PX - 2, _PANEL)
    yield Line(GAZE_AT_PX, (6, 0), 1, _DIM)
    yield Line(GAZE_AT_PX, (0, 6), 1, _DIM)

    def dot(offset_px: Point, size_px: float) -> Disc:
        # Gaze that is further out stays in sight, on the edge.
        x, y = np.clip(np.multiply(offset_px, scale), -_PANEL_PX / 2, _PANEL_PX / 2).tolist()
        inside = not fixate or math.hypot(*offset_px) <= tolerance_px
        return Disc((x_px + x, y_px + y), size_px, GOOD if inside else BAD)

    offsets_px = np.column_stack([run.trail["x_px"], run.trail["y_px"]]) - center_px
    seen_px = offsets_px[np.isfinite(offsets_px[:, 0])]
    yield from (dot(offset, 3) for offset in seen_px[:: len(seen_px) // _TRAIL_DOTS + 1])
    color: Rgb = BAD
    if len(offsets_px) and np.isfinite(offsets_px[-1, 0]):
        yield (newest := dot(offsets_px[-1], 12))
        px_per_deg = geometry.px_per_deg(center_px)
        words = f"{math.hypot(*offsets_px[-1]) / px_per_deg:.1f}° off"
        words += f", {tolerance_px / px_per_deg:.1f}° allowed" if fixate else " the centre"
        color = newest.color
    elif run.events and run.events[0]["gaze_source"] == "none":
        words, color = "No tracker", _DIM
    else:
        words = "Gaze lost"
    yield Text((x_px, y_px - 200), words, 18, color)


def _news(run: Follower, state: str, note: str) -> Iterator[Stimulus]:
    at_px = (0, -300)
    if state:
        yield Text(at_px, state, 20, _INK)
    elif run.frames and not run.last_frame["focused"][0]:
        words = "The stimulus window has lost the keyboard. Switch back to it (Alt+Tab)."
        yield Text(at_px, words, 20, BAD)
    elif words_and_color := _recent(run):
        yield Text(at_px, words_and_color[0], 15, words_and_color[1])
    elif note:
        yield Text(at_px, note, 15, _INK)


def _recent(run: Follower) -> tuple[str, Rgb] | None:
    if news := run.latest("notice", "calibration", "drift_check"):
        # A notice stands until a key answers it.
        key = run.latest("key")
        unanswered = news["event"] == "notice" and (not key or key["frame"] <= news["frame"])
        recent = run.frames and run.last_frame["t_s"][0] - news["t_s"] < _NEWS_S
        if (unanswered or recent) and (words := news.get("text")):
            return words.replace("\n\n", "\n"), _INK if news.get("good") else BAD
    return None
