"""The commands and their options."""

import io
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import click

from ..engine.config.files import read_toml
from ..engine.errors import InputError, InputWarning, RunError
from ..engine.frame import Event
from ..engine.recording.folder import REPORT
from ..engine.recording.recorded import Recorded
from ..engine.version import VERSION
from ..session import run as running
from ..session.devices import Mode, require_driver
from ..session.loading import EXAMPLE_RIG, load, load_rig, load_run, require_own_maps
from ..session.templates import preset_titles, write_preset
from . import terminal

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_STOPPED = 3

_Command = TypeVar("_Command", bound=Callable[..., None])
_PATH = click.Path(path_type=Path)
_rig_option = click.option(
    "--rig",
    metavar="RIG",
    help="The rig file, which describes your screen and devices, or the name of a shipped rig "
    "such as ling2021.",
)
_set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="TABLE.KEY=VALUE",
    help="Change one setting, as if in the protocol file: --set eye=left. May be repeated.",
)


_map_option = click.option(
    "--map",
    type=_PATH,
    multiple=True,
    metavar="DIR",
    help="The data folder of the blind spot map that a study uses. Give it once for each eye.",
)


def _window_options(command: _Command) -> _Command:
    for name, words in (
        ("--headless", "For a simulated observer: open no window, and run as fast as possible."),
        (
            "--unverified-timing",
            "Go on if the display fails its timing checks. The result is marked as unverified.",
        ),
        ("--windowed", "Use a window instead of the full screen."),
        ("--yes", "Start without questions or confirmation."),
    ):
        command = click.option(name, is_flag=True, help=words)(command)
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, "gaze"})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # A run does not wait for the readers of gaze files to load.
        if cmd_name not in self.commands:
            from .gaze import gaze

            self.add_command(gaze)
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", InputWarning)
                warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
                return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
        except OSError as error:
            if error.filename is None:
                raise
            click.echo(f"Error: {error.filename}: {error.strerror}.", err=True)
            ctx.exit(EXIT_BAD_INPUT)
        except MemoryError:
            click.echo(
                "Error: this computer ran out of memory. Close other programs, or work on less "
                "data at a time.",
                err=True,
            )
            ctx.exit(EXIT_FAILED)
        except (click.Abort, KeyboardInterrupt):
            ctx.exit(EXIT_STOPPED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="blindspot-engine")
def main() -> None:
    """A frame-locked stimulus engine that maps the human blind spot.

    Add --help to a command for its options. The first example needs no set-up: a simulated
    observer has their blind spot mapped.

    \b
    Examples:
      blindspot-engine run blindspot --simulate --headless
      blindspot-engine calibrate
      blindspot-engine run blindspot --rig rig.toml --participant p01
    """
    # A label in another script must not crash a console with a narrow code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@main.command()
@click.argument("name", required=False)
@click.option(
    "--out",
    type=_PATH,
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
            click.echo(f"{preset:44}{title}")
        return
    write_preset(name, out)
    click.echo(f"Wrote {out}. Name your rig in it, then: blindspot-engine check {out}")


@main.command()
@click.argument("protocol")
@_rig_option
@_set_option
@_map_option
def check(
    protocol: str, rig: str | None, overrides: tuple[str, ...], map: tuple[Path, ...]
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
    loaded = load(protocol, rig, overrides, simulated=False, maps=map)
    require_own_maps(loaded.experiment)
    terminal.print_settings(loaded)
    try:
        require_driver(loaded)
    except InputError as error:
        terminal.warn(str(error))
    if loaded.example_rig:
        terminal.warn(
            f'rig = "{EXAMPLE_RIG}": these figures are for the rig of Ling et al. '
            "A real run needs your own."
        )


@main.command()
@click.argument("protocol")
@_rig_option
@click.option("--participant", help="The participant's label, such as p01.")
@click.option("--session", help="The session's label, such as 1.")
@click.option(
    "--seed",
    type=int,
    help="The random seed, which fixes the trial order and a simulated observer's responses.",
)
@_set_option
@_map_option
@click.option(
    "--out",
    type=_PATH,
    metavar="DIR",
    help="The data folder, which must be new or empty. [default: a new one in data/]",
)
@click.option(
    "--simulate", is_flag=True, help="Rehearse with a simulated observer in place of a participant."
)
@click.option(
    "--observer",
    type=_PATH,
    metavar="FILE",
    help="A TOML file of the simulated observer's parameters.",
)
@_window_options
def run(protocol: str, overrides: tuple[str, ...], yes: bool, **options: Any) -> None:
    """Run an experiment and save its data and report.

    PROTOCOL is a protocol file (the experiment's settings, in TOML), a study's Python script,
    or the name of a ready-made protocol. Esc stops the run and keeps the data so far.

    \b
    Examples:
      blindspot-engine run blindspot --simulate --headless
      blindspot-engine run blindspot --rig rig.toml --participant p01
      blindspot-engine run study.py --rig rig.toml --participant p01 --map data/p01_1
    """
    result = running.run(protocol, set=overrides, operator=terminal.Terminal(yes=yes), **options)
    folder = Path(result["folder"])
    _conclude(running.Outcome(load_run(folder), result, folder))


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@_window_options
def resume(
    folder: Path, yes: bool, windowed: bool, unverified_timing: bool, headless: bool
) -> None:
    """Continue an interrupted run from its next trial.

    DIR is the run's data folder. The run keeps the settings that it began with.

    \b
    Example:
      blindspot-engine resume data/p01_1
    """
    mode = Mode(None, headless, windowed, unverified_timing)
    _conclude(running.resume(folder, mode, terminal.Terminal(yes=yes)))


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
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
    experiment, result, folder = outcome
    terminal.print_result(experiment, result)
    click.echo(f"Saved in {folder}")
    if not result["complete"]:
        if running.resumable(experiment, Recorded(folder)):
            click.echo(f"To go on: blindspot-engine resume {folder}")
        sys.exit(EXIT_STOPPED)


@main.command()
@click.argument("protocol")
@_rig_option
@_set_option
@click.option(
    "--observers",
    type=click.IntRange(1, 100_000),
    default=200,
    show_default=True,
    help="How many observers to simulate.",
)
@click.option(
    "--observer",
    type=_PATH,
    metavar="FILE",
    help="A TOML file of parameters that all observers share. [default: a mixed population]",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**31),
    default=1,
    help="The first observer's random seed. The others count up from it. [default: 1]",
)
@click.option(
    "--jobs",
    type=click.IntRange(0, 1000),
    default=0,
    help="How many observers to simulate at once. [default: one for each core]",
)
@click.option(
    "--out",
    type=_PATH,
    metavar="FILE",
    help="Also write a new CSV file with a row for each observer.",
)
def simulate(
    protocol: str,
    rig: str | None,
    overrides: tuple[str, ...],
    observers: int,
    observer: Path | None,
    seed: int,
    jobs: int,
    out: Path | None,
) -> None:
    """Estimate a blind spot protocol's accuracy and length.

    Many simulated observers do the protocol, and each map is compared with that observer's true
    blind spot. PROTOCOL is a protocol file or the name of a ready-made one. To watch a single
    observer, use run --simulate.

    \b
    Example:
      blindspot-engine simulate blindspot-quick --observers 20 --out scores.csv
    """
    from ..session.simulate import simulate

    loaded = load(protocol, rig, overrides, simulated=True)
    terminal.print_settings(loaded)
    # Even an empty observer file is a choice: the default observer.
    traits = read_toml(observer) if observer else {"kind": "mixed"}
    seeds = range(seed, seed + observers)

    def counted(rows: Iterable[Event]) -> Iterator[Event]:
        with click.progressbar(rows, observers - 1, "Observers", file=sys.stderr) as bar:
            yield from bar

    lines = simulate(loaded.experiment, traits, str(observer), seeds, jobs, out, counted)
    click.echo("\n".join(["", *lines]))


@main.command()
@click.argument("protocol")
@_rig_option
@_set_option
@click.option(
    "--at",
    "at_s",
    type=float,
    metavar="SECONDS",
    required=True,
    help="The time of the frame, from the scanner trigger that starts the scan.",
)
@click.option(
    "--scan",
    type=click.IntRange(1),
    default=1,
    help="Which scan, if the protocol has a sequence of them. [default: 1]",
)
@click.option("--out", type=_PATH, metavar="FILE.png", required=True, help="The image to write.")
def preview(
    protocol: str, rig: str | None, overrides: tuple[str, ...], at_s: float, scan: int, out: Path
) -> None:
    """Save one frame of an fMRI stimulus as an image.

    PROTOCOL is a retinotopy protocol file or the name of a ready-made one.

    \b
    Example:
      blindspot-engine preview retinotopy-wedge-cw --at 20 --out frame.png
    """
    from ..session.preview import preview

    preview(load(protocol, rig, overrides, simulated=True).experiment, at_s, scan, out)
    click.echo(f"Wrote {out}")


@main.command()
@click.argument("paths", metavar="DIR...", type=_PATH, nargs=-1, required=True)
@click.option(
    "--out",
    type=_PATH,
    metavar="DIR",
    help="The folder for a group report. [default: group-report]",
)
def report(paths: tuple[Path, ...], out: Path | None) -> None:
    """Rebuild a run's report, or make a group report.

    DIR is a run's data folder. Given one, its result.json and report.html are rebuilt from the
    recorded data. Given several, or --out, a group report is made.

    \b
    Examples:
      blindspot-engine report data/p01_1
      blindspot-engine report data/p01_1 data/p02_1 --out group
    """
    from ..session.reporting import report_group, report_run, sift

    paths = tuple(sift(paths))
    if len(paths) == 1 and paths[0].is_dir() and out is None:
        out = paths[0]
        terminal.print_result(*report_run(out)[:2])
    else:
        report_group(paths, out := out or Path("group-report"))
    click.echo(f"Wrote {out / REPORT}")


@main.command("import")
@click.argument("path", type=_PATH)
@click.option(
    "--out", type=_PATH, metavar="DEST", required=True, help="The new protocol file or data folder."
)
@_rig_option
def import_(path: Path, out: Path, rig: str | None) -> None:
    """Convert another tool's settings or data.

    PATH is a configuration or a data file of the blind spot tool of Ling et al. (2021), or a
    parameter file of the CMRR retinotopy package. Settings become a protocol file, and data
    become a data folder with a report.

    \b
    Example:
      blindspot-engine import BlindSpot_Mapping --rig rig.toml --out protocol.toml
    """
    from ..session.importing import import_path

    made = import_path(path, load_rig(rig) if rig else None, out)
    if isinstance(made, Path):
        click.echo(f"Wrote {made}. Next: blindspot-engine check {made}")
    else:
        terminal.print_result(made.experiment, made.result)
        click.echo(f"Wrote {out / REPORT}")


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option(
    "--format",
    "form",
    type=click.Choice(["legacy", "bids"], False),
    required=True,
    help="legacy is the files of the tool of Ling et al. (2021), and bids is a BIDS dataset.",
)
@click.option("--out", type=_PATH, metavar="DEST", required=True, help="The folder to write in.")
def export(folder: Path, form: str, out: Path) -> None:
    """Write a run as BIDS or in the format of Ling et al.

    DIR is the run's data folder.

    \b
    Example:
      blindspot-engine export data/p01_1 --format bids --out dataset
    """
    from ..session.exporting import export_run

    click.echo(f"Wrote {len(export_run(folder, form, out))} files in {out}")


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option(
    "--screen",
    type=click.IntRange(0, 63),
    default=0,
    help="The monitor to open on, where 0 is the primary one. [default: 0]",
)
def watch(folder: Path, screen: int) -> None:
    """Show the experimenter's live view of a run.

    DIR is the data folder of the run. Esc closes the view.

    \b
    Example:
      blindspot-engine watch data/p01_1 --screen 1
    """
    from ..session.watch.window import watch

    watch(folder, screen)


@main.command()
@click.option(
    "--rig", metavar="RIG", help="An existing rig, whose values are offered as the defaults."
)
@click.option(
    "--photometer",
    type=_PATH,
    metavar="FILE",
    help="A CSV file of photometer readings (level, luminance) to fit gamma to.",
)
@click.option(
    "--out",
    type=_PATH,
    default="rig.toml",
    show_default=True,
    help="The rig file to write. It must not exist yet.",
)
@click.option(
    "--yes",
    is_flag=True,
    help="Ask and show nothing: copy --rig, with the gamma fitted to --photometer.",
)
@click.option(
    "--stereo",
    type=click.Choice(["anaglyph", "side-by-side"]),
    help="Cancel the crosstalk of anaglyph glasses, or align the two halves of a stereoscope. "
    "With --rig, do only this step.",
)
def calibrate(
    rig: str | None, photometer: Path | None, out: Path, yes: bool, stereo: str | None
) -> None:
    """Measure your set-up and write its rig file.

    A rig file describes the screen, the viewing distance, the eye tracker and other devices.
    This command asks for them, checks the screen's size against a ruler and measures the
    refresh rate. With a photometer it also fits gamma.

    \b
    Examples:
      blindspot-engine calibrate
      blindspot-engine calibrate --rig rig.toml --photometer lum.csv --out new.toml
    """
    from .calibrate import calibrate

    if yes and not (rig and photometer):
        raise InputError("--yes needs --rig and --photometer.")
    calibrate(load_rig(rig) if rig else None, photometer, out, ask=not yes, stereo=stereo)


@main.command()
@click.option("--rig", metavar="RIG", help="The rig to check. [default: rig.toml, if it is here]")
@click.option(
    "--out",
    type=_PATH,
    metavar="PATH",
    help="Also save the findings to this new file, or in this folder.",
)
@click.option(
    "--box",
    is_flag=True,
    help="Show what the scanner trigger and the button box send, and save it in the rig file.",
)
@click.option("--port", metavar="PORT", help="With --box: a serial port. [default: the rig's]")
@click.option(
    "--kind",
    metavar="KIND",
    help="With --box: the kind of box, which is characters, forp, cedrus or syncbox.",
)
@click.option(
    "--baud",
    type=int,
    help="With --box: the port's baud rate. [default: the usual one for that kind]",
)
def doctor(rig: str | None, out: Path | None, box: bool, **port: str | int | None) -> None:
    """Check the computer, display, sound and eye tracker.

    Run it before a participant arrives. It prints each finding, and what to do about a failure.

    \b
    Examples:
      blindspot-engine doctor --rig rig.toml
      blindspot-engine doctor --box --port COM3 --kind forp
    """
    from .doctor import doctor, doctor_box

    if rig is None and Path("rig.toml").is_file():
        rig = "rig.toml"
    if out if box else any(port.values()):
        raise InputError("--port, --kind and --baud need --box, and --out does not go with it.")
    if not (doctor_box(rig, **port) if box else doctor(load_rig(rig) if rig else None, out)):
        sys.exit(EXIT_BAD_INPUT)
