"""`doctor`: checks this computer and its devices against a rig."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from ..calibration import findings
from ..calibration.findings import Finding
from ..calibration.patterns import show_load_pattern
from ..calibration.tracker.kinds import make_tracker
from ..calibration.tracker.targets import FULL_AREA
from ..engine.clock import Clock, RealClock
from ..engine.config.rig import DisplayTable, MarkersTable, Rig, SoundTable
from ..engine.errors import InputError
from ..engine.gaze.trackers.base import LinkError, Tracker, TrackerPlan
from ..engine.geometry import Floats
from ..engine.io.marker_boxes import marker_box_of
from ..engine.io.serial import require_port
from ..engine.io.sound import NoSoundError, SoundCard
from .devices import shares_port

_LOAD_TEST_S = 5
# How long a tracker's samples are collected, and how often it is asked for them.
_SAMPLING_S = 2
_POLL_S = 0.002


def examine(rig: Rig | None) -> Iterator[Finding]:
    """Check the display, the sound and the rig's devices, and yield each finding as it is made."""
    sound = rig.sound if rig else SoundTable()
    return chain(_check_display(rig), _check_sound(sound), _check_rig(rig))


def _check_display(rig: Rig | None) -> Iterator[Finding]:
    """Open a full-screen window, and check OpenGL, pixel scaling, vsync and dropped frames.

    Without a rig, the primary monitor is checked at whatever rate it has.
    """
    from ..engine.display.surface import screen_sizes_px
    from .test_window import CalibrationWindow

    try:
        sizes_px = screen_sizes_px()
        guess = DisplayTable(size_px=sizes_px[0], size_cm=(40, 30), distance_cm=57, refresh_hz=60)
        bench = (
            CalibrationWindow(rig.display, rig.display.refresh_hz)
            if rig
            else CalibrationWindow(guess)
        )
    except InputError as error:
        yield Finding("OpenGL", "FAILED", "no window", str(error))
        return
    display = rig.display if rig else guess.model_copy(update={"refresh_hz": bench.refresh_hz})
    dropped: list[bool] = []
    with closing(bench):
        window = bench.window
        gl_info = window.renderer.context.info
        yield findings.judge_opengl(gl_info["GL_RENDERER"], gl_info["GL_VERSION"])
        yield findings.judge_pixels(window.screen_px, window.size_px, display)
        yield findings.judge_vsync(bench.check, display)
        yield findings.judge_light(bench.check, display)
        frame_count = round(_LOAD_TEST_S * bench.refresh_hz)
        bench.run(lambda stage: show_load_pattern(stage, display.size_px, frame_count, dropped))
    if len(dropped) < frame_count:
        # Esc has ended the pattern early, and so ends `doctor`.
        raise KeyboardInterrupt
    yield findings.judge_load(dropped)
    if (display.operator_screen or 0) >= len(sizes_px):
        fix = "Connect the operator's monitor, or change display.operator_screen in the rig."
        yield Finding("Screens", "warning", f"only {len(sizes_px)}", fix)


def _check_sound(table: SoundTable) -> Iterator[Finding]:
    if not table.enabled:
        yield Finding("Sound", "ok", "switched off in the rig")
        return
    try:
        with closing(SoundCard(table, {})) as card:
            yield findings.judge_sound(card.latency_s)
    except NoSoundError as error:
        yield Finding("Sound", "warning", "none, so prompts will be written", str(error))


def _check_rig(rig: Rig | None) -> Iterator[Finding]:
    """Check the rig file for likely slips, and then its gamma, serial boxes and tracker."""
    if rig is None:
        fix = "Make one with `blindspot-engine calibrate`, or name yours with --rig."
        yield Finding("Rig", "warning", "none, so geometry and tracker were not checked", fix)
        return
    for caution in rig.cautions():
        yield Finding("Rig", "warning", "a likely slip", caution)
    yield findings.judge_gamma(rig)
    if rig.markers:
        yield check_markers(rig.markers)
    if rig.box and rig.box.port:
        yield check_box(rig)
    yield from check_tracker(rig, RealClock())


def check_markers(table: MarkersTable) -> Finding:
    """Check that the trigger box's port opens. Nothing is sent: an amplifier may be recording."""
    box = marker_box_of(table)
    try:
        require_port("markers.port", table.port, box.baud).close()
    except InputError as error:
        return Finding("Markers", "FAILED", f"{table.port} cannot be used", str(error))
    words = f"{table.port} opens at {box.baud} baud; {table.kind}, pulses of {box.pulse_ms} ms"
    return Finding("Markers", "ok", words)


def check_box(rig: Rig) -> Finding:
    """Check that the button box's port opens. The rig must name one."""
    box = rig.box
    assert box
    assert box.port
    try:
        # This raises if markers go to the same port at another speed.
        shares_port(rig)
        require_port("box.port", box.port, box.port_baud).close()
    except InputError as error:
        return Finding("Box", "FAILED", f"{box.port} cannot be used", str(error))
    words = f"{box.port} opens at {box.port_baud} baud; `doctor --box` shows what it sends"
    return Finding("Box", "ok", words)


def check_tracker(rig: Rig, clock: Clock) -> Iterator[Finding]:
    """Connect to the tracker without opening a data file, and check its link and sample rate."""
    if not rig.tracker.real:
        fix = "Name one under [tracker] in the rig."
        yield Finding("Tracker link", "warning", "no tracker, so fixation is not checked", fix)
        return
    try:
        plan = TrackerPlan(rig, eye=None, pattern="HV9", area=FULL_AREA)
        tracker, _ = make_tracker(plan, clock)
        with closing(tracker):
            tracker.connect(with_file=False)
            words = f"{tracker.version or tracker.name} at {rig.tracker.address}"
            yield Finding("Tracker link", "ok", words)
            yield _check_sample_rate(tracker, clock)
    except (InputError, LinkError) as error:
        yield Finding("Tracker link", "FAILED", f"{rig.tracker.kind} cannot be used", str(error))
        return
    for warning in tracker.warnings:
        fix = "Check the rig's [tracker] against the options on the tracker's computer."
        yield Finding("Tracker link", "warning", warning, fix)


def _check_sample_rate(tracker: Tracker, clock: Clock) -> Finding:
    """Record from a connected tracker for a moment, and judge the samples."""
    batches: list[Floats] = []
    try:
        tracker.start()
    except LinkError as error:
        return Finding("Sample rate", "FAILED", "no samples", str(error))
    end_s = clock.now_s() + _SAMPLING_S
    while clock.now_s() < end_s and not tracker.fault:
        clock.wait_until(clock.now_s() + _POLL_S)
        batches.append(tracker.poll(clock.now_s()))
    if tracker.fault and tracker.silent_until_calibrated and not tracker.streaming:
        return Finding("Sample rate", "warning", "not measured", tracker.fault)
    if tracker.fault:
        return Finding("Sample rate", "FAILED", "samples stopped", tracker.fault)
    return findings.judge_samples(np.concatenate(batches), tracker.plan.rig.tracker.rate_hz)
