"""The commands that prepare and run an experiment: `init`, `check`, `run`, `resume`, `fetch`."""

import sys
from pathlib import Path

import click

from ..engine.errors import InputError
from ..engine.recording.recorded import Recorded
from ..session import resume as resuming
from ..session import run as running
from ..session.devices import Mode, require_devices
from ..session.loading import EXAMPLE_RIG, load, require_own_maps
from ..session.stored import load_run
from ..session.templates import preset_titles, write_preset
from . import terminal
from .exit_codes import EXIT_STOPPED
from .options import PATH, map_option, rig_option, set_option, window_options

# The width of the column of names in the list of ready-made protocols.
_PRESET_WIDTH = 44


@click.command()
@click.argument("name", required=False)
@click.option(
    "--out",
    type=PATH,
    default="protocol.toml",
    show_default=True,
    help="The protocol file to write. It must not exist yet.",
)
def init(name: str | None, out: Path) -> None:
    """List the ready-made protocols, or write one to edit.

    A protocol is a TOML file of an experiment's settings. NAME is the ready-made one to write,
    with comments. Without NAME, they are listed.

    \b
    Examples:
      blindspot-engine init
      blindspot-engine init blindspot --out protocol.toml
    """
    if name is None:
        for preset, title in preset_titles().items():
            click.echo(f"{preset:{_PRESET_WIDTH}}{title}")
        return
    write_preset(name, out)
    click.echo(f"Wrote {out}. Name your rig in it, then: blindspot-engine check {out}")


@click.command()
@click.argument("protocol")
@rig_option
@set_option
@map_option
def check(
    protocol: str, rig: str | None, overrides: tuple[str, ...], maps: tuple[Path, ...]
) -> None:
    """Validate a protocol and show what it will do.

    PROTOCOL is a protocol file (the experiment's settings, in TOML), a study's Python script,
    or the name of a ready-made protocol. It prints durations and rates after rounding to
    frames, the number of trials and the expected length, where the protocol fixes them. No
    window opens.

    \b
    Example:
      blindspot-engine check protocol.toml --rig rig.toml
    """
    loaded = load(protocol, rig, overrides, simulated=False, maps=maps)
    require_own_maps(loaded.experiment)
    terminal.print_settings(loaded)
    # A missing driver or port is only a warning here, since nothing is being run.
    try:
        require_devices(loaded)
    except InputError as error:
        terminal.warn(str(error))
    if loaded.example_rig:
        terminal.warn(
            f'rig = "{EXAMPLE_RIG}": these figures are for the rig of Ling et al. '
            "A real run needs your own."
        )


@click.command()
@click.argument("protocol")
@rig_option
@click.option("--participant", help="The participant's label, such as p01.")
@click.option("--session", help="The session's label, such as 1.")
@click.option(
    "--seed",
    type=int,
    help="The random seed, which fixes the trial order and a simulated observer's responses.",
)
@set_option
@map_option
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    help="The data folder, which must be new or empty. [default: a new one in data/]",
)
@click.option(
    "--simulate", is_flag=True, help="Rehearse with a simulated observer in place of a participant."
)
@click.option(
    "--observer",
    type=PATH,
    metavar="FILE",
    help="A TOML file of the simulated observer's parameters.",
)
@window_options
def run(
    protocol: str,
    rig: str | None,
    participant: str | None,
    session: str | None,
    seed: int | None,
    overrides: tuple[str, ...],
    maps: tuple[Path, ...],
    out: Path | None,
    simulate: bool,
    observer: Path | None,
    yes: bool,
    windowed: bool,
    unverified_timing: bool,
    headless: bool,
) -> None:
    """Run an experiment and save its data and report.

    PROTOCOL is a protocol file (the experiment's settings, in TOML), a study's Python script,
    or the name of a ready-made protocol. Esc stops the run and keeps the data so far.

    \b
    Examples:
      blindspot-engine run blindspot --simulate --headless
      blindspot-engine run blindspot --rig rig.toml --participant p01
      blindspot-engine run study.py --rig rig.toml --participant p01 --map data/p01_1
    """
    result = running.run(
        protocol,
        rig=rig,
        participant=participant,
        session=session,
        seed=seed,
        set=overrides,
        map=maps,
        out=out,
        simulate=simulate,
        observer=observer,
        headless=headless,
        windowed=windowed,
        unverified_timing=unverified_timing,
        operator=terminal.Terminal(yes=yes),
    )
    folder = Path(result["folder"])
    _conclude(running.Outcome(load_run(folder), result, folder))


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@window_options
def resume(
    folder: Path, yes: bool, windowed: bool, unverified_timing: bool, headless: bool
) -> None:
    """Continue an interrupted run from its next trial.

    DIR is the run's data folder. The run keeps the settings that it began with.

    \b
    Example:
      blindspot-engine resume data/p01_1
    """
    mode = Mode(headless=headless, windowed=windowed, unverified_timing=unverified_timing)
    _conclude(resuming.resume(folder, mode, terminal.Terminal(yes=yes), before_script=click.echo))


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def fetch(folder: Path) -> None:
    """Fetch a run's EDF file from the EyeLink Host PC.

    Use it when a run ended without transferring its EDF file. DIR is the run's data folder. No
    window opens.

    \b
    Example:
      blindspot-engine fetch data/p01_1
    """
    from ..session.fetch import fetch

    fetch(folder, click.echo)


def _conclude(outcome: running.Outcome) -> None:
    """Print a run's result. If it is incomplete, say how to resume and exit with that status."""
    experiment, result, folder = outcome
    terminal.print_result(experiment, result)
    click.echo(f"Saved in {folder}")
    if not result["complete"]:
        if resuming.resumable(experiment, Recorded(folder)):
            click.echo(f"To go on: blindspot-engine resume {folder}")
        sys.exit(EXIT_STOPPED)
