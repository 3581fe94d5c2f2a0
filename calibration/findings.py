"""What `doctor` makes of its measurements. Each finding that is not ok has a cure."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..engine.config.rig import DisplayTable, Rig
from ..engine.gaze.gate import STALE_S
from ..engine.geometry import Floats
from .display_check import DisplayCheck, size_problems

_SOFTWARE = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render", "gdi generic")
# Psychtoolbox's limit for the SD of swap intervals.
_JITTER_MS = 0.2
# At this share of late frames, one 34-frame trial in six is repeated.
_LATE_SHARE = 0.005
_SOUND_MS = 50
_RATE_TOLERANCE = 0.05
_LOAD_CURE = "Close other programs, and switch off the compositor and power saving."


@dataclass(frozen=True)
class Finding:
    name: str
    state: Literal["ok", "unknown", "warning", "FAILED"]
    words: str
    cure: str = ""


def judge_opengl(renderer: str, version: str) -> Finding:
    words = f"{renderer}, OpenGL {version}"
    if any(name in renderer.lower() for name in _SOFTWARE):
        cure = "Install the graphics card's own driver, and do not work over a remote desktop."
        return Finding("OpenGL", "warning", f"{words}: drawn in software", cure)
    return Finding("OpenGL", "ok", words)


def judge_pixels(
    screen_px: tuple[int, int], window_px: tuple[int, int], rig: DisplayTable
) -> Finding:
    words = "screen {} x {}, framebuffer {} x {}".format(*screen_px, *window_px)
    if problems := size_problems(screen_px, window_px, rig):
        return Finding("Pixel scaling", "FAILED", words, problems[0])
    return Finding("Pixel scaling", "ok", f"{words}: one to one")


def judge_vsync(check: DisplayCheck, rig: DisplayTable) -> Finding:
    refresh = check.refresh
    words = f"{refresh.rate_hz:.2f} Hz, jitter {refresh.jitter_ms:.2f} ms (SD)"
    if problems := check.timing_problems(rig.refresh_hz):
        words = words if refresh.waits else "none"
        return Finding("Vsync", "FAILED", words, " ".join(problems))
    if refresh.jitter_ms > _JITTER_MS:
        return Finding("Vsync", "warning", words, _LOAD_CURE)
    return Finding("Vsync", "ok", words)


def judge_light(check: DisplayCheck, rig: DisplayTable) -> Finding:
    words = f"flips are timed by {'the driver' if check.driver_stamps else 'our own clock'}"
    if doubts := check.doubts(rig):
        return Finding("Light onset", "unknown", words, " ".join(doubts))
    return Finding(
        "Light onset", "ok", f"{words}, and the rig gives a delay of {rig.delay_ms:g} ms"
    )


def judge_load(late: list[bool]) -> Finding:
    words = f"{sum(late)} of {len(late)} under load"
    if not any(late):
        return Finding("Late frames", "ok", words)
    state: Literal["warning", "FAILED"] = "FAILED" if np.mean(late) > _LATE_SHARE else "warning"
    return Finding("Late frames", state, words, _LOAD_CURE)


def judge_gamma(rig: Rig) -> Finding:
    if set(rig.gamma.per_channel) == {1}:
        cure = "Measure it with `blindspot-engine calibrate`, unless the display is linear."
        return Finding("Gamma", "warning", "not corrected", cure)
    return Finding("Gamma", "ok", f"exponent {rig.gamma.exponent}")


def judge_sound(latency_s: float) -> Finding:
    words = f"latency {1000 * latency_s:.0f} ms, as the driver reports it"
    if 1000 * latency_s > _SOUND_MS:
        cure = "Use a wired output, and name it as sound.device (`python -m sounddevice`)."
        return Finding("Sound", "warning", words, cure)
    return Finding("Sound", "ok", words)


def judge_samples(samples: Floats, wanted_hz: int | None) -> Finding:
    """`samples` are a few seconds' worth of the ring's rows."""
    tracker_ms = samples[np.isfinite(samples[:, 4]), 4]
    if len(tracker_ms) < 2 or tracker_ms[-1] <= tracker_ms[0]:
        return Finding("Sample rate", "FAILED", "no samples", "Check the tracker's camera.")
    rate_hz = 1000 * (len(tracker_ms) - 1) / (tracker_ms[-1] - tracker_ms[0])
    gap_ms, seen = np.diff(tracker_ms).max(), np.isfinite(samples[:, 1]).mean()
    words = f"{rate_hz:.0f} Hz, longest gap {gap_ms:.1f} ms, an eye in {seen:.0%} of samples"
    if gap_ms > 1000 * STALE_S:
        cure = "Such gaps fail the fixation gate. Connect the tracker by a cable of its own."
        return Finding("Sample rate", "FAILED", words, cure)
    if wanted_hz and abs(rate_hz / wanted_hz - 1) > _RATE_TOLERANCE:
        cure = f"The rig says {wanted_hz} Hz. Give tracker.rate_hz a rate that this mount offers."
        return Finding("Sample rate", "FAILED", words, cure)
    return Finding("Sample rate", "ok", words)
