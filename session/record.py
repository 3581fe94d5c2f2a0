"""One run: open the devices, record the procedure, and write the result however it ended."""

import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ..engine.errors import InputWarning, RunError, warn
from ..engine.frame import Event, Result
from ..engine.loop.devices import Devices
from ..engine.loop.frames import Frames
from ..engine.loop.loop import TrackerCare, run_loop
from ..engine.loop.state import RunState
from ..engine.recording.claims import Claim
from ..engine.recording.folder import (
    RESULT,
    claim,
    protocol_toml,
    require_unused,
    write_whole,
)
from ..engine.recording.past import Past
from ..engine.recording.recorded import Recorded
from ..engine.recording.recorder import Recorder, unwritable
from ..engine.study.experiment import Experiment
from ..engine.study.stage import Stage
from ..engine.system import QUIT_SIGNALS
from ..engine.version import FORMAT, VERSION
from ..engine.viewpoint import seated
from ..protocols import simulation_of
from ..protocols.scripts import ScriptError
from ..simulation.devices import Wired
from .devices import Findings, Mode, open_devices
from .loading import Loaded
from .outputs import ask_to_close, write_outcome, write_what_is_free
from .watch.window import watching


def run_session(
    loaded: Loaded,
    mode: Mode,
    folder: Path,
    past: Recorded | None = None,
    claimed: Claim | None = None,
) -> Result:
    """A new folder is made only once the rig has passed its checks. `past` is claimed already."""
    experiment = loaded.experiment
    recorder = None
    with ExitStack() as outlasting:
        try:
            with ExitStack() as stack:
                operator_screen = experiment.settings.rig.display.operator_screen
                if operator_screen is not None and not mode.headless:
                    stack.enter_context(watching(folder, operator_screen))
                start_s = past.next_s if past else 0
                devices, care, findings = open_devices(loaded, mode, stack, start_s)
                findings.warnings += loaded.cautions
                if past is None:
                    claimed = _claim_new(folder, outlasting)
                recorder = Recorder(folder, past or protocol_toml(experiment.settings), claimed)
                with closing(recorder), suppress(KeyboardInterrupt), _quit_as_interrupt():
                    if loaded.script and past is None:
                        write_whole(folder / loaded.script.path.name, loaded.script.text)
                    record(experiment, mode, devices, care, findings, recorder, past, loaded)
        except Exception as error:
            if recorder is not None:
                # Save what there is, without letting a second failure hide the first.
                with suppress(Exception):
                    write_outcome(folder, experiment)
                # A dry run is simply run again, from the script itself.
                if isinstance(error, ScriptError) and not mode.participant:
                    raise ScriptError(
                        f"{error}\nThe data so far are saved. To go on, mend the script's copy in "
                        f"{folder}, then: blindspot-engine resume {folder}"
                    ) from error
            raise
        result, held = write_what_is_free(folder, experiment)
        if folder / RESULT in held:
            raise RunError(ask_to_close(folder, held))
        if held:
            warn(ask_to_close(folder, held))
        return result


def _claim_new(folder: Path, stack: ExitStack) -> Claim:
    try:
        require_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        return stack.enter_context(claim(folder))
    except OSError as error:
        raise unwritable(folder, error, new=True) from None


def record(
    experiment: Experiment,
    mode: Mode,
    devices: Devices,
    care: TrackerCare,
    findings: Findings,
    recorder: Recorder,
    past: Recorded | None = None,
    loaded: Loaded | None = None,
) -> None:
    settings, steps = experiment.settings, experiment.run_needs().steps
    if stand_in := simulation_of(experiment).stand_in(mode.participant):
        devices = replace(devices, display=Wired(devices, stand_in))

    def log(event: Event) -> None:
        recorder.add_event(event, answer=event["event"] in steps)
        care.observe(event)
        if stand_in:
            stand_in.observe(event)

    state = RunState(
        devices.gaze,
        devices.inputs,
        log,
        audible=lambda: devices.speaker.audible,
        delay_s=settings.rig.display.delay_ms / 1000,
        past=Past(past.events, steps, past.next_frame, past.next_s) if past else None,
        maps=loaded.maps.load if loaded else None,
        recheck=loaded.maps.recheck if loaded else None,
        every_sample=settings.gaze.fixation_rule == "every_sample",
    )
    state.log(
        "resume" if past else "start",
        format=FORMAT,
        engine_version=VERSION,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        simulated=mode.participant is not None,
        observer=mode.participant and mode.participant.truth,
        protocol=settings.model_dump(mode="json", exclude_none=True),
        **asdict(findings),
        **({"script": loaded.script.record} if loaded and loaded.script else {}),
        **({"torn": past.torn.decode(errors="replace")} if past and past.torn else {}),
    )
    recorder.save_now()
    # Keys pressed while the refresh was measured answer nothing, but Esc still stops.
    if "escape" in devices.inputs.take()[0]:
        return
    frames = Frames(settings, state, devices, recorder)
    with _warnings_journalled(state), seated(settings.rig.geometry, settings.participant):
        run_loop(experiment.procedure(Stage(settings, state)), frames, care)


@contextmanager
def _warnings_journalled(state: RunState) -> Iterator[None]:
    """The terminal is hidden behind the stimuli, so what is doubtful must reach the result too."""
    show, said = warnings.showwarning, set()

    def journal(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            if issubclass(category, InputWarning):
                state.log("warning", text=str(message))
            show(message, category, *args, **kwargs)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = journal
        yield


@contextmanager
def _quit_as_interrupt() -> Iterator[None]:
    """A polite kill or a closed terminal ends the run like Ctrl+C."""
    with ExitStack() as stack:
        for number in QUIT_SIGNALS:
            # Only the main thread may set a handler.
            if (
                signal.getsignal(number) is signal.SIG_DFL
                and threading.current_thread() is threading.main_thread()
            ):
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
