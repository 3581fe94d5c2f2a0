"""The sections on fixation and frame timing, which every run's report has."""

from functools import partial

import numpy as np

from ...engine.frame import Result
from ...engine.geometry import Floats, Geometry, as_point, ellipse_outline
from ...engine.recording.recorded import Recorded
from ..charts import BLUE, GREY, ORANGE, RED, Axes, Chart, closed, label_degrees, legend_below
from .parts import Section, Sheet

_MOST_DOTS = 600
_WIDE = (5.2, 2.8)
_ALL_LOST = (
    "Gaze was lost during every stimulus, so the program cannot know whether fixation was "
    "maintained. Set up the camera and calibrate again."
)
_STAMPS = {"driver": "as the graphics driver gave them", "virtual": "on a simulated clock"}


def fixation_section(run: Recorded, geometry: Geometry) -> Section:
    gates, gaze = run.of("fixate"), run.gaze
    if not len(gaze):
        return Section("Fixation")
    times_s = run.frames["t_s"][run.frames["timed"]]
    if not gates or not len(times_s):
        return Section("Fixation")
    samples = gaze[np.maximum(0, np.searchsorted(gaze["t_s"], times_s, "right") - 1)]
    gate = np.maximum(0, np.searchsorted([event["t_s"] for event in gates], times_s) - 1)
    centers_deg = geometry.to_deg([event["center_px"] for event in gates])[gate]
    offsets_deg = geometry.to_deg(np.column_stack([samples["x_px"], samples["y_px"]])) - centers_deg
    seen = np.isfinite(offsets_deg[:, 0])
    if not seen.any():
        return Section("Fixation", warnings=[_ALL_LOST])
    offsets_deg, times_s = offsets_deg[seen], times_s[seen]
    tolerance_deg = gates[-1]["tolerance_px"] / geometry.px_per_deg(
        as_point(gates[-1]["center_px"])
    )
    trials = run.of("trial")
    broken = sum(trial.get("fault") == "fixation" for trial in trials)
    words = (
        f"While stimuli were shown, reported gaze was a median of "
        f"{np.median(np.hypot(*offsets_deg.T)):.2f}° from the fixation point, and was lost on "
        f"{1 - seen.mean():.1%} of frames. The fixation window's radius was {tolerance_deg:.2f}°. "
    )
    if any("fault" in trial for trial in trials):
        words += f"Fixation was broken in {broken} of {len(trials)} trials. "
    words += "Much of a steady offset is the tracker's error, not the eye's."
    step = len(times_s) // _MOST_DOTS + 1
    shown = offsets_deg[::step], tolerance_deg
    charts = [
        Chart("fixation", "Gaze during stimuli", partial(_draw_gaze, *shown), (4.6, 3.4)),
        Chart(
            "drift", "Gaze over the run", partial(_draw_drift, times_s[::step], *shown), (6, 3.4)
        ),
    ]
    return Section("Fixation", words, charts)


def timing_section(run: Recorded, result: Result) -> Section:
    frames, timing = run.frames, result["timing"]
    intervals_ms = 1000 * np.diff(frames["t_s"])
    timed = frames["timed"][1:] & frames["timed"][:-1] & np.isfinite(intervals_ms)
    unknown = " ".join(timing.get("doubts", [])) or "Only a photodiode shows when the light came."
    if not timed.any():
        words = f"No timed stimulus was shown. {unknown}" if timing.get("doubts") else ""
        return Section("Frame timing", words)
    late = frames["late"][1:]
    rows = [
        ("Frames", len(frames), int(frames["timed"].sum())),
        ("Dropped", timing["late_frames"], int((frames["late"] & frames["timed"]).sum())),
        ("Median interval (ms)", float(np.nanmedian(intervals_ms)), np.median(intervals_ms[timed])),
        ("SD (ms)", None, float(intervals_ms[timed].std())),
        ("Longest (ms)", None, float(intervals_ms[timed].max())),
    ]
    source = _STAMPS.get(timing.get("stamps"), "as software saw them")
    draw = partial(_draw_intervals, intervals_ms[timed], late[timed], timing["refresh_hz"])
    return Section(
        "Frame timing",
        f"These are the flip times, {source}. {unknown}",
        [Chart("timing", "Flip intervals during stimuli", draw, _WIDE)],
        [Sheet(("", "Whole run", "Stimuli"), rows)],
    )


def _draw_gaze(offsets_deg: Floats, tolerance_deg: float, axes: Axes) -> None:
    axes.plot(*closed(ellipse_outline((0, 0), (2 * tolerance_deg,) * 2)), color=GREY)
    axes.plot(*_clipped(offsets_deg, tolerance_deg).T, ".", color=BLUE, markersize=3, alpha=0.5)
    label_degrees(axes)


def _draw_drift(times_s: Floats, offsets_deg: Floats, tolerance_deg: float, axes: Axes) -> None:
    for offsets, color, name in zip(
        _clipped(offsets_deg, tolerance_deg).T, (BLUE, ORANGE), ("Rightward", "Upward"), strict=True
    ):
        axes.plot(times_s / 60, offsets, ".", color=color, markersize=3, label=name)
    for limit_deg in (-tolerance_deg, tolerance_deg):
        axes.axhline(limit_deg, color=GREY, linewidth=0.8)
    axes.set(xlabel="Time (min)", ylabel="Offset from fixation (°)")
    legend_below(axes)


def _clipped(offsets_deg: Floats, tolerance_deg: float) -> Floats:
    """Far glances stay in sight, on the edge."""
    return np.clip(offsets_deg, -2 * tolerance_deg, 2 * tolerance_deg)


def _draw_intervals(intervals_ms: Floats, late: Floats, refresh_hz: float, axes: Axes) -> None:
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    edges = np.linspace(0, 4.05, 82) * 1000 / refresh_hz + 25 / refresh_hz
    for which, color in ((~late.astype(bool), BLUE), (late.astype(bool), RED)):
        counts, _ = np.histogram(np.clip(intervals_ms[which], edges[0], edges[-1]), edges)
        axes.stairs(counts, edges, fill=True, color=color)
    axes.set(
        yscale="log",
        ylim=(0.5, 2 * len(late)),
        xlabel="Interval (ms); red: dropped frames",
        ylabel="Frames",
    )
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
