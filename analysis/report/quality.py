"""The report's sections on the quality of a run: fixation and frame timing."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...engine.frame import Event, Result
from ...engine.geometry import Floats, Geometry, as_point, ellipse_outline
from ...engine.recording.recorded import Recorded
from ...engine.recording.records import FixateRecord, records_of
from ..charts import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Axes,
    Chart,
    closed_outline,
    label_degrees,
    legend_below,
)
from ..fixation import count_broken_fixations
from .parts import Section, Sheet

# The charts of gaze show every nth frame, so as to have no more dots than this.
_MOST_DOTS = 600
_ALL_GAZE_LOST = (
    "Gaze was lost during every stimulus, so the program cannot know whether fixation was "
    "maintained. Set up the camera and calibrate again."
)
# The words for each source of flip times, which is `timing.stamps` in the result.
_FLIP_TIME_SOURCES = {
    "driver": "as the graphics driver gave them",
    "virtual": "on a simulated clock",
}


def fixation_section(run: Recorded, geometry: Geometry) -> Section:
    """Return the section on how far gaze was from the fixation point while stimuli were shown.

    The section is empty if the run had no gaze, no fixation window or no timed frame.
    """
    windows = records_of(run.events, FixateRecord)
    gaze = run.gaze
    if not len(gaze):
        return Section("Fixation")
    flips_s = run.frames["t_s"][run.frames["timed"]]
    if not windows or not len(flips_s):
        return Section("Fixation")

    offsets_deg = _gaze_offsets_deg(gaze, windows, flips_s, geometry)
    tracked = np.isfinite(offsets_deg[:, 0])
    if not tracked.any():
        return Section("Fixation", warnings=[_ALL_GAZE_LOST])
    offsets_deg = offsets_deg[tracked]
    flips_s = flips_s[tracked]
    last_window = windows[-1]
    px_per_deg = geometry.px_per_deg(as_point(last_window["center_px"]))
    tolerance_deg = last_window["tolerance_px"] / px_per_deg

    text = _describe_fixation(offsets_deg, 1 - tracked.mean(), tolerance_deg, run.of("trial"))
    stride = len(flips_s) // _MOST_DOTS + 1
    draw_gaze = partial(_draw_gaze, offsets_deg[::stride], tolerance_deg)
    draw_drift = partial(_draw_drift, flips_s[::stride], offsets_deg[::stride], tolerance_deg)
    charts = [
        Chart("fixation", "Gaze during stimuli", draw_gaze, size_in=(4.6, 3.4)),
        Chart("drift", "Gaze over the run", draw_drift, size_in=(6, 3.4)),
    ]
    return Section("Fixation", text, charts)


def timing_section(run: Recorded, result: Result) -> Section:
    """Return the section on flip intervals and dropped frames, overall and during stimuli."""
    frames = run.frames
    timing = result["timing"]
    intervals_ms = 1000 * np.diff(frames["t_s"])
    # An interval belongs to a stimulus if the frames at both of its ends are timed.
    in_stimulus = frames["timed"][1:] & frames["timed"][:-1] & np.isfinite(intervals_ms)
    caveat = " ".join(timing.get("doubts", [])) or "Only a photodiode shows when the light came."
    if not in_stimulus.any():
        text = f"No timed stimulus was shown. {caveat}" if timing.get("doubts") else ""
        return Section("Frame timing", text)

    stimulus_ms = intervals_ms[in_stimulus]
    # The stored `late` and `late_frames` are the dropped frames.
    rows = [
        ("Frames", len(frames), int(frames["timed"].sum())),
        ("Dropped", timing["late_frames"], int((frames["late"] & frames["timed"]).sum())),
        ("Median interval (ms)", float(np.nanmedian(intervals_ms)), np.median(stimulus_ms)),
        ("SD (ms)", None, float(stimulus_ms.std())),
        ("Longest (ms)", None, float(stimulus_ms.max())),
    ]
    source = _FLIP_TIME_SOURCES.get(timing.get("stamps"), "as software saw them")
    dropped = frames["late"][1:][in_stimulus].astype(bool)
    draw = partial(_draw_intervals, stimulus_ms, dropped, timing["refresh_hz"])
    return Section(
        "Frame timing",
        f"These are the flip times, {source}. {caveat}",
        charts=[Chart("timing", "Flip intervals during stimuli", draw, size_in=(5.2, 2.8))],
        sheets=[Sheet(("", "Whole run", "Stimuli"), rows)],
    )


def _gaze_offsets_deg(
    gaze: NDArray[np.void], windows: list[FixateRecord], flips_s: Floats, geometry: Geometry
) -> Floats:
    """Return the offset of gaze from the fixation point at each flip, of shape (flips, 2).

    A flip takes the latest gaze sample, and the latest fixation window. Lost gaze gives NaN.
    """
    samples = gaze[np.maximum(0, np.searchsorted(gaze["t_s"], flips_s, "right") - 1)]
    gaze_deg = geometry.to_deg(np.column_stack([samples["x_px"], samples["y_px"]]))
    window_starts_s = [window["t_s"] for window in windows]
    window_of_flip = np.maximum(0, np.searchsorted(window_starts_s, flips_s) - 1)
    centers_deg = geometry.to_deg([window["center_px"] for window in windows])
    return np.asarray(gaze_deg - centers_deg[window_of_flip])


def _describe_fixation(
    offsets_deg: Floats, proportion_lost: float, tolerance_deg: float, trials: list[Event]
) -> str:
    median_deg = np.median(np.hypot(*offsets_deg.T))
    sentences = [
        f"While stimuli were shown, reported gaze was a median of {median_deg:.2f}° from the "
        f"fixation point, and was lost on {proportion_lost:.1%} of frames.",
        f"The fixation window's radius was {tolerance_deg:.2f}°.",
    ]
    if any("fault" in trial for trial in trials):
        broken = count_broken_fixations(trials)
        sentences.append(f"Fixation was broken in {broken} of {len(trials)} trials.")
    sentences.append("Much of a steady offset is the tracker's error, not the eye's.")
    return " ".join(sentences)


def _draw_gaze(offsets_deg: Floats, tolerance_deg: float, axes: Axes) -> None:
    """Draw gaze as dots around the fixation point, with the fixation window as a circle."""
    diameter_deg = 2 * tolerance_deg
    axes.plot(*closed_outline(ellipse_outline((0, 0), (diameter_deg, diameter_deg))), color=GREY)
    x_deg, y_deg = _clip_to_chart(offsets_deg, tolerance_deg).T
    axes.plot(x_deg, y_deg, ".", color=BLUE, markersize=3, alpha=0.5)
    label_degrees(axes)


def _draw_drift(times_s: Floats, offsets_deg: Floats, tolerance_deg: float, axes: Axes) -> None:
    """Draw horizontal and vertical gaze against time, between the fixation window's limits."""
    x_deg, y_deg = _clip_to_chart(offsets_deg, tolerance_deg).T
    axes.plot(times_s / 60, x_deg, ".", color=BLUE, markersize=3, label="Rightward")
    axes.plot(times_s / 60, y_deg, ".", color=ORANGE, markersize=3, label="Upward")
    for limit_deg in (-tolerance_deg, tolerance_deg):
        axes.axhline(limit_deg, color=GREY, linewidth=0.8)
    axes.set(xlabel="Time (min)", ylabel="Offset from fixation (°)")
    legend_below(axes)


def _clip_to_chart(offsets_deg: Floats, tolerance_deg: float) -> Floats:
    """Limit offsets to twice the tolerance, so that far glances show on the chart's edge."""
    return np.clip(offsets_deg, -2 * tolerance_deg, 2 * tolerance_deg)


def _draw_intervals(
    intervals_ms: Floats, dropped: NDArray[np.bool_], refresh_hz: float, axes: Axes
) -> None:
    """Draw a histogram of flip intervals on a log scale, with dropped frames in red."""
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    # Bins of a twentieth of a refresh reach to four refreshes. They are shifted by half a bin, so
    # that a whole number of refreshes falls in the middle of one.
    bins_per_refresh = 20
    bin_count = 4 * bins_per_refresh + 1
    half_bin_ms = 1000 / bins_per_refresh / 2 / refresh_hz
    edges_in_refreshes = np.linspace(0, bin_count / bins_per_refresh, bin_count + 1)
    edges_ms = edges_in_refreshes * 1000 / refresh_hz + half_bin_ms
    clipped_ms = np.clip(intervals_ms, edges_ms[0], edges_ms[-1])
    for selected, color in ((~dropped, BLUE), (dropped, RED)):
        counts, _ = np.histogram(clipped_ms[selected], edges_ms)
        axes.stairs(counts, edges_ms, fill=True, color=color)
    axes.set(
        yscale="log",
        ylim=(0.5, 2 * len(intervals_ms)),
        xlabel="Interval (ms); red: dropped frames",
        ylabel="Frames",
    )
    axes.yaxis.set_major_formatter(ScalarFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
