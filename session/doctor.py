"""What `doctor` measures: this computer against a rig."""

from collections.abc import Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from ..calibration import findings
from ..calibration.findings import Finding
from ..calibration.patterns import load_pattern
from ..calibration.tracker.kinds import make_tracker
from ..calibration.tracker.targets import FULL_AREA
from ..engine.clock import Clock, RealClock
from ..engine.config.rig import DisplayTable, MarkersTable, Rig, SoundTable
from ..engine.errors import InputError
from ..engine.gaze.trackers.base import LinkError, Tracker, TrackerPlan
from ..engine.geometry import Floats
from ..engine.io.marker_boxes import box_of
from ..engine.io.serial import require_port
from ..engine.io.sound import NoSoundError, SoundCard
from .devices import shares_port

_LOAD_S = 5
_LISTEN_S = 2


def examine(rig: Rig | None) -> Iterator[Finding]:
    return chain(_display(rig), _sound(rig.sound if rig else SoundTable()), _rest(rig))


def _display(rig: Rig | None) -> Iterator[Finding]:
    from ..engine.display.surface import screen_sizes_px
    from .test_window import Bench

    try:
        sizes_px = screen_sizes_px()
        guess = DisplayTable(size_px=sizes_px[0], size_cm=(40, 30), distance_cm=57, refresh_hz=60)
        bench = Bench(rig.display, rig.display.refresh_hz) if rig else Bench(guess)
    except InputError as error:
        yield Finding("OpenGL", "FAILED", "no window", str(error))
        return
    display = rig.display if rig else guess.model_copy(update={"refresh_hz": bench.refresh_hz})
    late: list[bool] = []
    with closing(bench):
        window, info = bench.window, bench.window.renderer.context.info
        yield findings.judge_opengl(info["GL_RENDERER"], info["GL_VERSION"])
        yield findings.judge_pixels(window.screen_px, window.size_px, display)
        yield findings.judge_vsync(bench.check, display)
        yield findings.judge_light(bench.check, display)
        frames = round(_LOAD_S * bench.refresh_hz)
        bench.run(lambda stage: load_pattern(stage, display.size_px, frames, late))
    if len(late) < frames:
        raise KeyboardInterrupt
    yield findings.judge_load(late)
    if (display.operator_screen or 0) >= len(sizes_px):
        cure = "Connect the operator's monitor, or change display.operator_screen in the rig."
        yield Finding("Screens", "warning", f"only {len(sizes_px)}", cure)


def _sound(table: SoundTable) -> Iterator[Finding]:
    if not table.enabled:
        yield Finding("Sound", "ok", "switched off in the rig")
        return
    try:
        with closing(SoundCard(table, {})) as card:
            yield findings.judge_sound(card.latency_s)
    except NoSoundError as error:
        yield Finding("Sound", "warning", "none, so prompts will be written", str(error))


def _rest(rig: Rig | None) -> Iterator[Finding]:
    if rig is None:
        cure = "Make one with `blindspot-engine calibrate`, or name yours with --rig."
        yield Finding("Rig", "warning", "none, so geometry and tracker were not checked", cure)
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
    """It sends nothing, since an amplifier may be recording."""
    box = box_of(table)
    try:
        require_port("markers.port", table.port, box.baud).close()
    except InputError as error:
        return Finding("Markers", "FAILED", f"{table.port} cannot be used", str(error))
    words = f"{table.port} opens at {box.baud} baud; {table.kind}, pulses of {box.pulse_ms} ms"
    return Finding("Markers", "ok", words)


def check_box(rig: Rig) -> Finding:
    box = rig.box
    assert box
    assert box.port
    try:
        shares_port(rig)
        require_port("box.port", box.port, box.port_baud).close()
    except InputError as error:
        return Finding("Box", "FAILED", f"{box.port} cannot be used", str(error))
    words = f"{box.port} opens at {box.port_baud} baud; `doctor --box` shows what it sends"
    return Finding("Box", "ok", words)


def check_tracker(rig: Rig, clock: Clock) -> Iterator[Finding]:
    if not rig.tracker.real:
        cure = "Name one under [tracker] in the rig."
        yield Finding("Tracker link", "warning", "no tracker, so fixation is not checked", cure)
        return
    try:
        tracker, _ = make_tracker(TrackerPlan(rig, None, "HV9", FULL_AREA), clock)
        with closing(tracker):
            tracker.connect(with_file=False)
            words = f"{tracker.version or tracker.name} at {rig.tracker.address}"
            yield Finding("Tracker link", "ok", words)
            yield _sample_rate(tracker, clock)
    except (InputError, LinkError) as error:
        yield Finding("Tracker link", "FAILED", f"{rig.tracker.kind} cannot be used", str(error))
        return
    for warning in tracker.warnings:
        cure = "Check the rig's [tracker] against the options on the tracker's computer."
        yield Finding("Tracker link", "warning", warning, cure)


def _sample_rate(tracker: Tracker, clock: Clock) -> Finding:
    batches: list[Floats] = []
    try:
        tracker.start()
    except LinkError as error:
        return Finding("Sample rate", "FAILED", "no samples", str(error))
    end_s = clock.now_s() + _LISTEN_S
    while clock.now_s() < end_s and not tracker.fault:
        clock.wait_until(clock.now_s() + 0.002)
        batches.append(tracker.poll(clock.now_s()))
    if tracker.fault and tracker.silent_until_calibrated and not tracker.streaming:
        return Finding("Sample rate", "warning", "not measured", tracker.fault)
    if tracker.fault:
        return Finding("Sample rate", "FAILED", "samples stopped", tracker.fault)
    return findings.judge_samples(np.concatenate(batches), tracker.plan.rig.tracker.rate_hz)
