"""`resume`: goes on with an interrupted run, in its own folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..cli import terminal
from ..engine.errors import InputError
from ..engine.experiment import Experiment
from ..engine.recording.folder import JOURNAL, OUTCOME, PROTOCOL, claim
from ..engine.recording.held import require_free
from ..engine.recording.recorded import Recorded
from .devices import Mode, require_driver
from .loading import load, load_run
from .sitting import run_session, write_outcome


def resume(folder: Path, mode: Mode, *, ask: bool) -> tuple[Experiment[Any], dict[str, Any]]:
    experiment = load_run(folder)
    with claim(folder) as claimed:
        past = Recorded(folder)
        if past.of("complete"):
            click.echo("The run is complete already.")
            return experiment, write_outcome(folder, experiment)
        if not experiment._resumes:
            raise InputError(f'{folder}: kind = "{experiment.settings.kind}" cannot be resumed.')
        simulated = past.events[0]["simulated"]
        if mode.headless and not simulated:
            raise InputError(f"--headless needs a simulated run, and {folder} has a real one.")
        # Now, and not once the window is open and the participant waits.
        require_free(folder / name for name in OUTCOME)
        loaded = load(str(folder / PROTOCOL), None, (), simulated=simulated)
        experiment = loaded.experiment
        if simulated:
            # The same observer, with other luck.
            seed = experiment.settings.seed + len(past.sittings)
            traits = past.events[0]["observer"]["traits"]
            mode = replace(mode, participant=experiment._simulate(traits, JOURNAL, seed))
        else:
            require_driver(loaded)
        terminal.print_settings(loaded, simulated=simulated)
        click.echo(f"{'Resumes at':13}{experiment._progress(past.events).stage}")
        if ask and not simulated:
            click.confirm("Is the participant seated as before?", default=True, abort=True)
        return experiment, run_session(loaded, mode, folder, past, claimed)
