"""Opens the display, sound, gaze source and serial ports of a run, real or simulated."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING

from ..calibration.display_check import Screen, check_display, size_problems
from ..engine.clock import Clock, RealClock, VirtualClock
from ..engine.config.rig import DisplayTable, Rig
from ..engine.errors import InputError, warn
from ..engine.frame import Result
from ..engine.gaze.feed import GazeFeed, GazeSource
from ..engine.gaze.trackers.base import LinkError, Tracker
from ..engine.gaze.trackers.eyelink import import_pylink
from ..engine.gaze.trackers.mouse import MouseGaze
from ..engine.gaze.trackers.replay import ReplayGaze
from ..engine.io.button_box import ButtonBox
from ..engine.io.inputs import Inputs
from ..engine.io.marker_boxes import marker_box_of
from ..engine.io.markers import MarkerPort
from ..engine.io.serial import require_port, same_port
from ..engine.io.sound import NoSoundError, Silence, SoundCard, Speaker
from ..engine.loop.devices import Devices, Display
from ..engine.loop.loop import TrackerCare
from ..engine.system import raised_priority
from ..simulation.participant import Participant
from .loading import Loaded

if TYPE_CHECKING:
    from ..engine.display.headless import HeadlessDisplay
    from ..engine.display.window import WindowDisplay

_NO_STEREO = (
    "The example rig has no [stereo] table, so this dry run draws both eyes' stimuli in one "
    "picture. A real run needs a rig that has one."
)


@dataclass(frozen=True)
class Mode:
    participant: Participant | None = None
    headless: bool = False
    windowed: bool = False
    unverified_timing: bool = False


@dataclass
class Findings:
    """What opening the devices showed. It goes into the journal's first record."""

    timing: Result
    gaze_source: str
    opengl: str = ""
    sound_latency_s: float | None = None
    sound_api: str | None = None
    tracker: Result | None = None
    warnings: list[str] = field(default_factory=list)


def require_driver(loaded: Loaded) -> None:
    """What a real run needs of this computer, tried before anyone is asked anything."""
    missing = []
    try:
        if loaded.tracker and loaded.tracker.rig.tracker.kind == "eyelink":
            import_pylink()
    except InputError as error:
        missing.append(str(error))
    try:
        if table := loaded.experiment.settings.rig.markers:
            require_port("markers.port", table.port, marker_box_of(table).baud).close()
    except InputError as error:
        missing.append(str(error))
    try:
        if (box := loaded.experiment.settings.rig.box) and box.port:
            shares_port(loaded.experiment.settings.rig)
            require_port("box.port", box.port, box.port_baud).close()
    except InputError as error:
        missing.append(str(error))
    if missing:
        raise InputError("\n".join(missing))


def open_devices(
    loaded: Loaded, mode: Mode, stack: ExitStack, start_s: float = 0
) -> tuple[Devices, TrackerCare, Findings]:
    """`stack` closes every device, whatever else fails."""
    settings, participant = loaded.experiment.settings, mode.participant
    refresh_hz = settings.rig.display.refresh_hz
    stamps = "virtual" if mode.headless else "finish"
    timing = {"verified": False, "refresh_hz": refresh_hz, "stamps": stamps}
    findings = Findings(timing, loaded.gaze_source)
    clock: Clock = VirtualClock(start_s) if mode.headless else RealClock(start_s)
    inputs = Inputs(settings.rig.geometry.size_px, clock)
    inputs.wanted_keys = loaded.experiment.run_needs().keys
    # First, so that the threads of sound, gaze and the graphics driver inherit it.
    findings.timing["priority_raised"] = not participant and stack.enter_context(raised_priority())
    simulated = participant or mode.headless
    port, box = (None, None) if simulated else open_ports(settings.rig, clock, stack)
    screen = _open_display(loaded, mode, clock, inputs, findings, stack)
    speaker = Silence() if mode.headless else _open_speaker(loaded, findings, stack)
    findings.opengl = screen.renderer.context.info["GL_RENDERER"]
    source: GazeSource | None
    if loaded.tracker:
        source, care = open_tracker(loaded, clock, findings, stack)
    else:
        source, care = _gaze_source(loaded, participant, inputs, findings), TrackerCare()
    gaze = stack.enter_context(closing(GazeFeed(source, clock)))
    if not mode.headless:
        gaze.start()
    display: Display = screen
    if participant:
        from ..simulation.canvas import Canvas
        from ..simulation.devices import Seat

        if loaded.on_example_rig:
            screen.renderer.on_one_eye = cache(lambda: warn(_NO_STEREO))
        canvas = Canvas(screen.renderer, loaded.experiment.stimuli_to_load(), participant.heeds)
        display = speaker = Seat(participant, screen, canvas, speaker, inputs)
    refresh_hz = findings.timing["refresh_hz"]
    devices = Devices(
        display, inputs, gaze, speaker, clock, refresh_hz, screen.flip_info, port, box
    )
    return devices, care, findings


def shares_port(rig: Rig) -> bool:
    """Whether one device takes the markers and sends the buttons."""
    box, markers = rig.box, rig.markers
    if not (box and box.port and markers and same_port(box.port, markers.port)):
        return False
    if box.port_baud != marker_box_of(markers).baud:
        raise InputError(
            f"[box] and [markers] both name {box.port}, at {box.port_baud} and "
            f"{marker_box_of(markers).baud} baud. Give both the same baud."
        )
    return True


def open_ports(
    rig: Rig, clock: Clock, stack: ExitStack
) -> tuple[MarkerPort | None, ButtonBox | None]:
    markers, box, shared = None, None, shares_port(rig)
    if rig.box and rig.box.port:
        greeting = marker_box_of(rig.markers).opening if rig.markers and shared else b""
        box = stack.enter_context(closing(ButtonBox(rig.box, clock, greeting)))
    if rig.markers:
        outlet = box.port if box and shared else None
        markers = MarkerPort(rig.markers, clock, rig.display.delay_ms / 1000, outlet)
        stack.callback(markers.close)
    return markers, box


def open_tracker(
    loaded: Loaded, clock: Clock, findings: Findings, stack: ExitStack
) -> tuple[Tracker, TrackerCare]:
    from ..calibration.tracker.care import RealTrackerCare
    from ..calibration.tracker.kinds import make_tracker

    plan = loaded.tracker
    assert plan
    tracker, screens = make_tracker(plan, clock)
    stack.callback(tracker.close)
    try:
        tracker.connect()
    except LinkError as error:
        raise InputError(str(error)) from None
    findings.tracker = {
        "version": tracker.version,
        "eye": plan.eye,
        "pattern": plan.pattern,
        "area": plan.area,
    }
    return tracker, RealTrackerCare(tracker, screens, loaded.experiment)


def _open_speaker(loaded: Loaded, findings: Findings, stack: ExitStack) -> Speaker:
    table = loaded.experiment.settings.rig.sound
    if not table.enabled or not table.volume:
        return Silence()
    try:
        card = SoundCard(table, loaded.clips)
    except NoSoundError as error:
        warn(f"No sound, so no beeps and a written prompt: {error}")
        return Silence()
    stack.callback(card.close)
    findings.sound_latency_s, findings.sound_api = card.latency_s, card.api
    return card


def _open_display(
    loaded: Loaded, mode: Mode, clock: Clock, inputs: Inputs, findings: Findings, stack: ExitStack
) -> "HeadlessDisplay | WindowDisplay":
    experiment = loaded.experiment
    if mode.headless:
        from ..engine.display.headless import HeadlessDisplay

        return stack.enter_context(closing(HeadlessDisplay(experiment.settings, clock)))

    from ..engine.display.window import WindowDisplay

    simulated = mode.participant is not None
    window = WindowDisplay(
        experiment.settings,
        clock,
        inputs,
        windowed=mode.windowed or simulated,
        passive=simulated,
        stimuli=experiment.stimuli_to_load(),
    )
    stack.callback(window.close)
    if simulated:
        window.pace_in_software()
    else:
        verify_timing(window, experiment.settings.rig.display, mode, clock, findings)
        findings.timing["key_stamps"] = inputs.key_stamps
    return window


def verify_timing(
    window: Screen, rig: DisplayTable, mode: Mode, clock: Clock, findings: Findings
) -> None:
    check = check_display(window, clock, rig.refresh_hz)
    problems = size_problems(window.screen_px, window.size_px, rig)
    problems += check.timing_problems(rig.refresh_hz)
    if problems and not mode.unverified_timing:
        raise InputError(
            "\n".join([*problems, "To try things out all the same, add --unverified-timing."])
        )
    findings.warnings += problems + check.cautions()
    for caution in check.cautions():
        warn(caution)
    findings.timing |= {"verified": not problems, "doubts": check.doubts(rig)}
    if not check.keeps_time(rig.refresh_hz):
        window.pace_in_software()
    else:
        stamps = "driver" if check.driver_stamps else "finish"
        findings.timing |= {"refresh_hz": check.refresh.rate_hz, "stamps": stamps}


def _gaze_source(
    loaded: Loaded, participant: Participant | None, inputs: Inputs, findings: Findings
) -> GazeSource | None:
    if findings.gaze_source == "none":
        return None
    if participant:
        return participant.eye
    free_viewing = loaded.experiment.run_needs().gaze == "contingent"
    unchecked = "" if free_viewing else ", so fixation was not checked"
    findings.warnings.append(
        f"Gaze came from the {findings.gaze_source}, not from an eye{unchecked}."
    )
    return MouseGaze(inputs) if loaded.replay is None else ReplayGaze(loaded.replay)
