"""One run: open the devices, record the procedure, and write the result however it ended."""

import inspect
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import TextIO

import numpy as np

from ..engine.config.settings import Settings
from ..engine.errors import InputWarning, RunError, warn
from ..engine.frame import Event, Result
from ..engine.gaze.stored import StoredGaze
from ..engine.loop.devices import Devices
from ..engine.loop.frames import Frames
from ..engine.loop.loop import TrackerCare, run_loop
from ..engine.loop.state import RunState
from ..engine.recording.claims import Claim
from ..engine.recording.events import KEY_WAIT, MAP_GIVEN, PROCEDURE_START, STEP_DONE
from ..engine.recording.folder import (
    LARGE_JOURNAL_BYTES,
    MAX_JOURNAL_BYTES,
    RESULT,
    claim,
    protocol_toml,
    require_unused,
    write_whole,
)
from ..engine.recording.past import Past
from ..engine.recording.recorded import Recorded
from ..engine.recording.recorder import Recorder, unwritable
from ..engine.study.endless import stopped_if_endless
from ..engine.study.experiment import Experiment, Needs
from ..engine.study.randomness import seeded_globals
from ..engine.study.stage import Provisions, Stage
from ..engine.study.watchdog import watchdog
from ..engine.system import QUIT_SIGNALS
from ..engine.version import FORMAT, VERSION
from ..engine.viewpoint import seated
from ..protocols import simulation_of
from ..protocols.script_checks import gives_markers, reads_frames, reads_gaze
from ..protocols.script_file import ScriptError
from ..simulation.devices import Wired
from .devices import Findings, Mode, open_devices
from .loading import Loaded
from .outputs import locked_files_message, write_outcome, write_unlocked_outputs
from .study import LoadedStudy
from .watch.window import watching

_BETWEEN_STEPS = (PROCEDURE_START, "trial_start", "slide", KEY_WAIT, STEP_DONE, "complete")
_LARGE_JOURNAL = (
    f"The event log has passed {LARGE_JOURNAL_BYTES // 10**6} MB, and one of more than "
    f"{MAX_JOURNAL_BYTES // 10**6} MB cannot be read. Return less from each trial: gaze.npy has "
    "every gaze sample already."
)


def run_session(
    loaded: Loaded,
    mode: Mode,
    folder: Path,
    past: Recorded | None = None,
    claimed: Claim | None = None,
) -> Result:
    """Open the devices, record one sitting, and write and return the result however it ended.

    A new folder is made only once the rig has passed its checks. `past` is a run to go on with,
    whose folder is `claimed` already.
    """
    experiment = loaded.experiment
    recorder = None
    # The claim on the folder outlasts the devices, until the result is written.
    with ExitStack() as claim_stack:
        try:
            with ExitStack() as stack:
                operator_screen = experiment.settings.rig.display.operator_screen
                if operator_screen is not None and not mode.headless:
                    stack.enter_context(watching(folder, operator_screen))
                start_s = past.next_s if past else 0
                devices, care, findings = open_devices(loaded, mode, stack, start_s)
                findings.warnings += loaded.cautions
                if past is None:
                    claimed = _claim_new(folder, claim_stack)
                recorder = Recorder(folder, past or protocol_toml(experiment.settings), claimed)
                with closing(recorder), suppress(KeyboardInterrupt), _quit_as_interrupt():
                    if loaded.study and past is None:
                        script = loaded.study.script
                        write_whole(folder / script.path.name, script.text)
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
        result, held = write_unlocked_outputs(folder, experiment)
        if folder / RESULT in held:
            raise RunError(locked_files_message(folder, held))
        if held:
            warn(locked_files_message(folder, held))
        return result


def _claim_new(folder: Path, stack: ExitStack) -> Claim:
    """Make a new run's folder, and be its only writer until `stack` closes."""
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
    """Run the experiment's procedure on open devices, and record it."""
    settings = experiment.settings
    needs = experiment.run_needs()
    study = loaded.study if loaded else None
    stand_in = simulation_of(experiment).stand_in(mode.participant)
    if stand_in:
        devices = replace(devices, display=Wired(devices, stand_in))

    def write(event: Event) -> None:
        closes_trial = event["event"] in needs.steps
        # Between steps there is time to hash what the study has read.
        if study and (closes_trial or event["event"] in _BETWEEN_STEPS):
            study.files.journal(state.log)
        recorder.add_event(event, is_response=closes_trial or event["event"] == KEY_WAIT)
        if closes_trial and recorder.logged_bytes > LARGE_JOURNAL_BYTES:
            warn(_LARGE_JOURNAL)
        care.observe(event)
        if stand_in:
            stand_in.observe(event)

    state = RunState(
        devices.gaze,
        devices.inputs,
        write,
        audible=lambda: devices.speaker.audible,
        past=_past_of(past, needs),
        every_sample=settings.gaze.fixation_rule == "every_sample",
    )
    opening = _opening_fields(settings, mode, findings, recorder.folder, past, study)
    state.log("resume" if past else "start", **opening)
    if loaded and not (past and past.of(MAP_GIVEN)):
        for sources in loaded.given_maps:
            state.log(MAP_GIVEN, map=sources)
    recorder.save_now()
    # Keys pressed while the refresh was measured answer nothing, but Esc still stops.
    if "escape" in devices.inputs.take().keys:
        return
    frames = Frames(settings, state, devices, recorder)
    provisions = _provisions(experiment, mode, loaded)
    with ExitStack() as stack:
        stack.enter_context(_warnings_journalled(state))
        stack.enter_context(seated(settings.rig.geometry, settings.participant))
        stack.enter_context(seeded_globals(settings.seed or 0))
        if study:
            study.global_states.restore()
            stack.enter_context(study.files.watched())
        procedure = experiment.procedure(Stage(settings, state, provisions))
        if loaded and provisions.watches_trials:
            stack.enter_context(watchdog(state, devices, dry_run=provisions.dry_run))
            if provisions.dry_run:
                real_rig = None if provisions.on_example_rig else settings.rig
                procedure = stopped_if_endless(procedure, state, real_rig)
        run_loop(procedure, frames, care)


def _past_of(run: Recorded | None, needs: Needs) -> Past:
    """Return what a procedure is to be handed back, which in a new run is nothing."""
    if run is None:
        return Past(rows_only=needs.rows_only)
    return Past(
        run.events,
        needs.steps,
        run.next_frame,
        run.next_s,
        flips_s=np.array(run.frames["t_s"]),
        gaze=None if needs.rows_only else StoredGaze(lambda: run.gaze),
        rows_only=needs.rows_only,
    )


def _opening_fields(
    settings: Settings,
    mode: Mode,
    findings: Findings,
    folder: Path,
    past: Recorded | None,
    study: LoadedStudy | None,
) -> dict[str, object]:
    """Return the fields of the record that opens a sitting."""
    fields: dict[str, object] = {
        "format": FORMAT,
        "engine_version": VERSION,
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
        "folder": str(folder.resolve()),
        "simulated": mode.participant is not None,
        "observer": mode.participant.truth if mode.participant else None,
        "protocol": settings.model_dump(mode="json", exclude_none=True),
        **asdict(findings),
    }
    if study:
        fields |= {"script": study.script.record, "has_analysis": study.has_analysis}
    if past and past.torn:
        fields["torn"] = past.torn.decode(errors="replace")
    return fields


def _provisions(experiment: Experiment, mode: Mode, loaded: Loaded | None) -> Provisions:
    """Return what the stage is given, and told of the run."""
    dry_run = mode.participant is not None
    has_marker_box = experiment.settings.rig.markers is not None
    code = _own_code(experiment, loaded)
    return Provisions(
        maps=loaded.maps if loaded else None,
        sounds=list(experiment.sounds()),
        patch_follows_markers=has_marker_box and gives_markers(code),
        reads_frames=not code or reads_frames(code),
        reads_gaze=not code or reads_gaze(code),
        watches_trials=not experiment.run_needs().resumes,
        dry_run=dry_run,
        on_example_rig=dry_run and loaded is not None and loaded.on_example_rig,
    )


def _own_code(experiment: Experiment, loaded: Loaded | None) -> list[str]:
    """Return the code of a script and its modules, or of a package's experiment if it is found."""
    if loaded and loaded.study:
        return list(loaded.study.code.values())
    module = inspect.getmodule(experiment.procedure)
    if module is None or experiment.run_needs().resumes:
        return []
    try:
        return [inspect.getsource(module)]
    except OSError:
        return []


@contextmanager
def _warnings_journalled(state: RunState) -> Iterator[None]:
    """Meanwhile, write each `InputWarning` to the journal too: the terminal is out of sight."""
    show = warnings.showwarning
    said = set()

    def journal(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if str(message) not in said:
            said.add(str(message))
            if issubclass(category, InputWarning):
                state.log("warning", text=str(message))
            show(message, category, filename, lineno, file, line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = journal
        yield


@contextmanager
def _quit_as_interrupt() -> Iterator[None]:
    """Meanwhile, let a polite kill or a closed terminal end the run like Ctrl+C."""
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
