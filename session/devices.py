"""Opens the display, sound, gaze source and serial ports of a run, real or simulated."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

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
    from ..simulation.devices import Seat

_NO_STEREO = (
    "The example rig has no [stereo] table, so this dry run draws both eyes' stimuli in one "
    "picture. A real run needs a rig that has one."
)


@dataclass(frozen=True)
class Mode:
    """How a run departs from a real one in a full-screen window."""

    # The simulated participant, or None for a person.
    participant: Participant | None = None
    # Frames are drawn in memory, on a virtual clock.
    headless: bool = False
    windowed: bool = False
    # The run goes ahead even if the display fails its check.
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


class OpenedDevices(NamedTuple):
    devices: Devices
    tracker_care: TrackerCare
    findings: Findings


def require_devices(loaded: Loaded) -> None:
    """Raise `InputError` if the tracker's library or a serial port of the rig cannot be opened.

    A real run tries this before anyone is asked anything. The error lists all that is missing.
    """
    missing = []
    for require in (_require_pylink, _require_marker_port, _require_box_port):
        try:
            require(loaded)
        except InputError as error:
            missing.append(str(error))
    if missing:
        raise InputError("\n".join(missing))


def _require_pylink(loaded: Loaded) -> None:
    if loaded.tracker and loaded.tracker.rig.tracker.kind == "eyelink":
        import_pylink()


def _require_marker_port(loaded: Loaded) -> None:
    if markers := loaded.experiment.settings.rig.markers:
        require_port("markers.port", markers.port, marker_box_of(markers).baud).close()


def _require_box_port(loaded: Loaded) -> None:
    rig = loaded.experiment.settings.rig
    if rig.box and rig.box.port:
        # This refuses a shared port with two different bauds.
        shares_port(rig)
        require_port("box.port", rig.box.port, rig.box.port_baud).close()


def open_devices(loaded: Loaded, mode: Mode, stack: ExitStack, start_s: float = 0) -> OpenedDevices:
    """Open every device of a run, with a clock that starts at `start_s`.

    `stack` closes them all, whatever else fails.
    """
    rig = loaded.experiment.settings.rig
    participant = mode.participant
    timing = {
        "verified": False,
        "refresh_hz": rig.display.refresh_hz,
        "stamps": "virtual" if mode.headless else "finish",
        "priority_raised": False,
    }
    findings = Findings(timing, loaded.gaze_source)
    clock: Clock = VirtualClock(start_s) if mode.headless else RealClock(start_s)
    inputs = Inputs(rig.geometry.size_px, clock)
    inputs.wanted_keys = loaded.experiment.run_needs().keys
    if not participant:
        # This comes first, so that the threads of sound, gaze and the graphics driver inherit it.
        findings.timing["priority_raised"] = stack.enter_context(raised_priority())

    marker_port: MarkerPort | None = None
    box: ButtonBox | None = None
    if not participant and not mode.headless:
        marker_port, box = open_ports(rig, clock, stack)
    screen = _open_display(loaded, mode, clock, inputs, findings, stack)
    speaker = Silence() if mode.headless else _open_speaker(loaded, findings, stack)
    findings.opengl = screen.renderer.context.info["GL_RENDERER"]

    source: GazeSource | None
    if loaded.tracker:
        source, care = open_tracker(loaded, clock, findings, stack)
    else:
        source = _gaze_without_tracker(loaded, participant, inputs, findings)
        care = TrackerCare()
    gaze = stack.enter_context(closing(GazeFeed(source, clock)))
    if not mode.headless:
        gaze.start()

    display: Display = screen
    if participant:
        # A simulated participant sees and hears through one object, which wraps both devices.
        seat = _seat_participant(loaded, participant, screen, speaker, inputs)
        display = seat
        speaker = seat
    devices = Devices(
        display=display,
        inputs=inputs,
        gaze=gaze,
        speaker=speaker,
        clock=clock,
        refresh_hz=findings.timing["refresh_hz"],
        flip_info=screen.flip_info,
        marker_port=marker_port,
        box=box,
    )
    return OpenedDevices(devices, care, findings)


def _seat_participant(
    loaded: Loaded,
    participant: Participant,
    screen: "HeadlessDisplay | WindowDisplay",
    speaker: Speaker,
    inputs: Inputs,
) -> "Seat":
    """Return a display and speaker that also pass every frame and sound to the participant."""
    from ..simulation.canvas import Canvas
    from ..simulation.devices import Seat

    if loaded.on_example_rig:
        # The cache makes it warn only once.
        screen.renderer.on_one_eye = cache(lambda: warn(_NO_STEREO))
    canvas = Canvas(screen.renderer, loaded.experiment.stimuli_to_load(), participant.heeds)
    return Seat(participant, screen, canvas, speaker, inputs)


def shares_port(rig: Rig) -> bool:
    """Return whether one serial device both takes the markers and sends the buttons.

    Raise `InputError` if it does, and the rig gives it two different bauds.
    """
    box = rig.box
    markers = rig.markers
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
    """Open the rig's marker port and button box. Either is None if the rig has no port for it.

    If they are one device, the box opens the port, and the markers go out through that.
    """
    shared = shares_port(rig)
    box = None
    if rig.box and rig.box.port:
        greeting = marker_box_of(rig.markers).opening if rig.markers and shared else b""
        box = stack.enter_context(closing(ButtonBox(rig.box, clock, greeting)))
    markers = None
    if rig.markers:
        shared_port = box.port if box and shared else None
        markers = MarkerPort(rig.markers, clock, rig.display.delay_ms / 1000, shared_port)
        stack.callback(markers.close)
    return markers, box


def open_tracker(
    loaded: Loaded, clock: Clock, findings: Findings, stack: ExitStack
) -> tuple[Tracker, TrackerCare]:
    """Connect to the rig's eye tracker, and return it with what looks after it during the run."""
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
    """Open the sound card. Return silence if sound is off, or with a warning if there is none."""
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
    """Open a display in memory or a window. A window for a real participant is checked first."""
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
    """Measure the window's size and refresh against the rig's, and add the outcome to `findings`.

    Raise `InputError` if there are problems, unless the mode allows unverified timing.
    """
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


def _gaze_without_tracker(
    loaded: Loaded, participant: Participant | None, inputs: Inputs, findings: Findings
) -> GazeSource | None:
    """Return the simulated eye, the mouse or a replay as the source of gaze, or None for none."""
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
