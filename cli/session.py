"""One run: open the devices, record the procedure, and write the result however it ended."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import tomlkit

from ..engine.console import Console
from ..engine.devices import Devices
from ..engine.errors import RunError
from ..engine.experiment import Experiment
from ..engine.loop import Attendant, run_loop
from ..engine.recording.folder import FORMAT
from ..engine.recording.recorder import Recorder
from ..engine.recording.results import write_results
from ..engine.stage import Event, Stage
from ..engine.system import QUIT_SIGNALS
from ..engine.version import VERSION
from .devices import Findings, Mode, open_devices
from .protocol_file import Loaded
from .watch import watching


def run_session(loaded: Loaded, mode: Mode, folder: Path) -> dict[str, Any]:
    """The folder is made only once the rig has passed its checks."""
    experiment = loaded.experiment
    protocol_toml = tomlkit.dumps(experiment.settings.model_dump(mode="json", exclude_none=True))
    recorder = None
    try:
        with ExitStack() as stack:
            operator_screen = experiment.settings.rig.display.operator_screen
            if operator_screen is not None and not mode.headless:
                stack.enter_context(watching(folder, operator_screen))
            devices, attendant, findings = open_devices(loaded, mode, stack)
            findings.warnings += loaded.cautions
            recorder = Recorder(folder, protocol_toml)
            with closing(recorder), suppress(KeyboardInterrupt), _quit_as_interrupt():
                record(experiment, mode, devices, attendant, findings, recorder)
    except Exception:
        if recorder is not None:
            # Save what there is, without letting a second failure hide the first.
            with suppress(Exception):
                write_results(folder, experiment)
        raise
    try:
        return write_results(folder, experiment)
    except OSError as error:
        raise RunError(f"The result could not be written to {folder}: {error}.") from error


def record(
    experiment: Experiment[Any],
    mode: Mode,
    devices: Devices,
    attendant: Attendant,
    findings: Findings,
    recorder: Recorder,
) -> None:
    def log(event: Event) -> None:
        recorder.add_event(event)
        attendant.observe(event)

    stage = Stage(
        experiment.settings.seed,
        tracked=devices.gaze.tracked,
        log=log,
        audible=lambda: devices.speaker.audible,
    )
    stage.log(
        "start",
        format=FORMAT,
        engine_version=VERSION,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        simulated=mode.participant is not None,
        observer=mode.participant and mode.participant.truth,
        **asdict(findings),
    )
    # Keys pressed while the refresh was measured answer nothing, but Esc still stops.
    if "escape" in devices.inputs.take()[0]:
        return
    console = Console(experiment.settings, stage, devices, recorder)
    run_loop(experiment.procedure(stage), console, attendant)


@contextmanager
def _quit_as_interrupt() -> Iterator[None]:
    """A polite kill or a closed terminal ends the run like Ctrl+C."""
    with ExitStack() as stack:
        for number in QUIT_SIGNALS:
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
