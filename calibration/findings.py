"""Turns the measurements of `doctor` into findings. Each that is not ok says what to do."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..engine.config.rig import DisplayTable, Rig
from ..engine.gaze.buffer import COLUMNS
from ..engine.gaze.gate import STALE_S
from ..engine.geometry import Floats
from .display_check import DisplayCheck, size_problems

_SOFTWARE_RENDERERS = (
    "llvmpipe",
    "softpipe",
    "swiftshader",
    "software",
    "basic render",
    "gdi generic",
)
# Psychtoolbox's limit for the SD of flip intervals.
_MAX_JITTER_MS = 0.2
# At this proportion of dropped frames, one 34-frame trial in six is repeated.
_MAX_DROPPED_PROPORTION = 0.005
_MAX_SOUND_LATENCY_MS = 50
# The proportion by which a tracker's sample rate may differ from the rig's.
_SAMPLE_RATE_TOLERANCE = 0.05
_LOAD_FIX = "Close other programs, and switch off the compositor and power saving."


@dataclass(frozen=True)
class Finding:
    """One line of the report of `doctor`."""

    # What was checked, such as "Vsync".
    name: str
    state: Literal["ok", "unknown", "warning", "FAILED"]
    # What was found.
    words: str
    # What to do about it.
    cure: str = ""


def judge_opengl(renderer: str, version: str) -> Finding:
    """Warn if OpenGL's renderer is not a graphics card."""
    words = f"{renderer}, OpenGL {version}"
    if any(name in renderer.lower() for name in _SOFTWARE_RENDERERS):
        fix = "Install the graphics card's own driver, and do not work over a remote desktop."
        return Finding("OpenGL", "warning", f"{words}: drawn in software", fix)
    return Finding("OpenGL", "ok", words)


def judge_pixels(
    screen_px: tuple[int, int], window_px: tuple[int, int], rig: DisplayTable
) -> Finding:
    """Fail unless both the screen and the window have the rig's size in pixels."""
    words = "screen {} x {}, framebuffer {} x {}".format(*screen_px, *window_px)
    if problems := size_problems(screen_px, window_px, rig):
        return Finding("Pixel scaling", "FAILED", words, problems[0])
    return Finding("Pixel scaling", "ok", f"{words}: one to one")


def judge_vsync(check: DisplayCheck, rig: DisplayTable) -> Finding:
    """Fail if the display check found a timing problem, and warn of jitter."""
    refresh = check.refresh
    words = f"{refresh.rate_hz:.2f} Hz, jitter {refresh.jitter_ms:.2f} ms (SD)"
    if problems := check.timing_problems(rig.refresh_hz):
        words = words if refresh.waits else "none"
        return Finding("Vsync", "FAILED", words, " ".join(problems))
    if refresh.jitter_ms > _MAX_JITTER_MS:
        return Finding("Vsync", "warning", words, _LOAD_FIX)
    return Finding("Vsync", "ok", words)


def judge_light(check: DisplayCheck, rig: DisplayTable) -> Finding:
    """Say whether the time at which a frame's light appears is known."""
    timer = "the driver" if check.driver_stamps else "our own clock"
    words = f"flips are timed by {timer}"
    if doubts := check.doubts(rig):
        return Finding("Light onset", "unknown", words, " ".join(doubts))
    return Finding(
        "Light onset", "ok", f"{words}, and the rig gives a delay of {rig.delay_ms:g} ms"
    )


def judge_load(dropped: list[bool]) -> Finding:
    """Judge the frames of the load test, given for each whether it was dropped."""
    words = f"{sum(dropped)} of {len(dropped)} under load"
    if not any(dropped):
        return Finding("Late frames", "ok", words)
    if np.mean(dropped) > _MAX_DROPPED_PROPORTION:
        return Finding("Late frames", "FAILED", words, _LOAD_FIX)
    return Finding("Late frames", "warning", words, _LOAD_FIX)


def judge_gamma(rig: Rig) -> Finding:
    """Warn if the rig has no gamma correction."""
    if set(rig.gamma.per_channel) == {1}:
        fix = "Measure it with `blindspot-engine calibrate`, unless the display is linear."
        return Finding("Gamma", "warning", "not corrected", fix)
    return Finding("Gamma", "ok", f"exponent {rig.gamma.exponent}")


def judge_sound(latency_s: float) -> Finding:
    """Warn if the sound card's latency is long."""
    words = f"latency {1000 * latency_s:.0f} ms, as the driver reports it"
    if 1000 * latency_s > _MAX_SOUND_LATENCY_MS:
        fix = "Use a wired output, and name it as sound.device (`python -m sounddevice`)."
        return Finding("Sound", "warning", words, fix)
    return Finding("Sound", "ok", words)


def judge_samples(samples: Floats, wanted_hz: int | None) -> Finding:
    """Judge a tracker's sample rate and its longest gap, by the tracker's own clock.

    `samples` are a few seconds of gaze, of shape (samples, `COLUMNS`). `wanted_hz` is the rig's.
    """
    x_px = samples[:, COLUMNS.index("x_px")]
    tracker_ms = samples[:, COLUMNS.index("tracker_ms")]
    tracker_ms = tracker_ms[np.isfinite(tracker_ms)]
    if len(tracker_ms) < 2 or tracker_ms[-1] <= tracker_ms[0]:
        return Finding("Sample rate", "FAILED", "no samples", "Check the tracker's camera.")
    rate_hz = 1000 * (len(tracker_ms) - 1) / (tracker_ms[-1] - tracker_ms[0])
    gap_ms = np.diff(tracker_ms).max()
    tracked = np.isfinite(x_px).mean()
    words = f"{rate_hz:.0f} Hz, longest gap {gap_ms:.1f} ms, an eye in {tracked:.0%} of samples"
    if gap_ms > 1000 * STALE_S:
        fix = "Such gaps fail the fixation gate. Connect the tracker by a cable of its own."
        return Finding("Sample rate", "FAILED", words, fix)
    if wanted_hz and abs(rate_hz / wanted_hz - 1) > _SAMPLE_RATE_TOLERANCE:
        fix = f"The rig says {wanted_hz} Hz. Give tracker.rate_hz a rate that this mount offers."
        return Finding("Sample rate", "FAILED", words, fix)
    return Finding("Sample rate", "ok", words)
