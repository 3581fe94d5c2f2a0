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
from ..session import door
from ..session.devices import Mode, require_driver
from ..session.loading import EXAMPLE_RIG, load, load_rig, load_run, require_own_maps
from ..session.templates import preset_titles, write_preset
from . import terminal

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_STOPPED = 3

_Command = TypeVar("_Command", bound=Callable[..., None])
_PATH = click.Path(path_type=Path)
_rig_option = click.option("--rig", metavar="RIG", help="A rig file, or a shipped rig's name.")
_set_option = click.option(
    "--set", "overrides", multiple=True, metavar="TABLE.KEY=VALUE", help="Change one setting."
)


_map_option = click.option(
    "--map", type=_PATH, multiple=True, metavar="DIR", help="A blind spot run, once for each eye."
)


def _window_options(command: _Command) -> _Command:
    for name, words in (
        ("--headless", "Simulate with no window, as fast as possible."),
        ("--unverified-timing", "Go on if the display fails its checks."),
        ("--windowed", "A window instead of the full screen."),
        ("--yes", "Ask nothing."),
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
    """A frame-locked stimulus engine that maps the human blind spot."""
    # A label in another script must not crash a console with a narrow code page.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@main.command()
@click.argument("name", required=False)
@click.option("--out", type=_PATH, default="protocol.toml", show_default=True, help="A new file.")
def init(name: str | None, out: Path) -> None:
    """List the ready-made protocols, or write one out to edit."""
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
    """Validate a protocol and show what it will do. Opens no window."""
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
@click.option("--participant", help="The participant's label.")
@click.option("--session", help="The session's label.")
@click.option("--seed", type=int, help="Fixes the trial order, and a simulated observer's luck.")
@_set_option
@_map_option
@click.option("--out", type=_PATH, metavar="DIR", help="The run folder. [default: new, in data/]")
@click.option("--simulate", is_flag=True, help="A simulated observer takes part.")
@click.option("--observer", type=_PATH, metavar="FILE", help="Describes the simulated observer.")
@_window_options
def run(protocol: str, overrides: tuple[str, ...], yes: bool, **options: Any) -> None:
    """Run a protocol file, a study's script, or a ready-made protocol by name."""
    result = door.run(protocol, set=overrides, operator=terminal.Terminal(yes=yes), **options)
    folder = Path(result["folder"])
    _conclude(door.Outcome(load_run(folder), result, folder))


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@_window_options
def resume(
    folder: Path, yes: bool, windowed: bool, unverified_timing: bool, headless: bool
) -> None:
    """Continue an interrupted run from its next trial."""
    mode = Mode(None, headless, windowed, unverified_timing)
    _conclude(door.resume(folder, mode, terminal.Terminal(yes=yes)))


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
def fetch(folder: Path) -> None:
    """Fetch the EDF that a run has left on the EyeLink's Host PC. Opens no window."""
    from ..session.fetch import fetch

    fetch(folder, click.echo)


def _conclude(outcome: door.Outcome) -> None:
    experiment, result, folder = outcome
    terminal.print_result(experiment, result)
    click.echo(f"Saved in {folder}")
    if not result["complete"]:
        if door.resumable(experiment, Recorded(folder)):
            click.echo(f"To go on: blindspot-engine resume {folder}")
        sys.exit(EXIT_STOPPED)


@main.command()
@click.argument("protocol")
@_rig_option
@_set_option
@click.option("--observers", type=click.IntRange(1, 100_000), default=200, show_default=True)
@click.option("--observer", type=_PATH, metavar="FILE", help="Traits that they all share.")
@click.option("--seed", type=click.IntRange(0, 2**31), default=1, help="That of the first.")
@click.option(
    "--jobs", type=click.IntRange(0, 1000), default=0, help="[default: one for each core]"
)
@click.option("--out", type=_PATH, metavar="FILE", help="A new CSV, with a row for each observer.")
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
    """Show the accuracy and the length to expect of a blind spot protocol."""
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
    "--at", "at_s", type=float, metavar="SECONDS", required=True, help="From the trigger."
)
@click.option("--scan", type=click.IntRange(1), default=1, help="Its number in a sequence.")
@click.option("--out", type=_PATH, metavar="FILE.png", required=True)
def preview(
    protocol: str, rig: str | None, overrides: tuple[str, ...], at_s: float, scan: int, out: Path
) -> None:
    """Save one frame of a scan as a picture."""
    from ..session.preview import preview

    preview(load(protocol, rig, overrides, simulated=True).experiment, at_s, scan, out)
    click.echo(f"Wrote {out}")


@main.command()
@click.argument("paths", metavar="DIR...", type=_PATH, nargs=-1, required=True)
@click.option("--out", type=_PATH, metavar="DIR", help="For a group. [default: group-report]")
def report(paths: tuple[Path, ...], out: Path | None) -> None:
    """Rebuild a run's result and report; for several runs, make a group report."""
    from ..session.handing_on import report_group, report_run, sift

    paths = tuple(sift(paths))
    if len(paths) == 1 and paths[0].is_dir() and out is None:
        out = paths[0]
        terminal.print_result(*report_run(out)[:2])
    else:
        report_group(paths, out := out or Path("group-report"))
    click.echo(f"Wrote {out / REPORT}")


@main.command("import")
@click.argument("path", type=_PATH)
@click.option("--out", type=_PATH, metavar="DEST", required=True, help="A new file or folder.")
@_rig_option
def import_(path: Path, out: Path, rig: str | None) -> None:
    """Turn another tool's configuration into a protocol, or its data into a run folder."""
    from ..session.handing_on import import_path

    made = import_path(path, load_rig(rig) if rig else None, out)
    if isinstance(made, Path):
        click.echo(f"Wrote {made}. Next: blindspot-engine check {made}")
    else:
        terminal.print_result(made.experiment, made.result)
        click.echo(f"Wrote {out / REPORT}")


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option("--format", "form", type=click.Choice(["legacy", "bids"], False), required=True)
@click.option("--out", type=_PATH, metavar="DEST", required=True, help="The folder to write in.")
def export(folder: Path, form: str, out: Path) -> None:
    """Write a run for other tools."""
    from ..session.handing_on import export_run

    click.echo(f"Wrote {len(export_run(folder, form, out))} files in {out}")


@main.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option("--screen", type=click.IntRange(0, 63), default=0, help="0 is the primary monitor.")
def watch(folder: Path, screen: int) -> None:
    """Show the operator's live view of a run. Esc closes it."""
    from ..session.watch.window import watch

    watch(folder, screen)


@main.command()
@click.option("--rig", metavar="RIG", help="A rig whose values are the answers to start from.")
@click.option("--photometer", type=_PATH, metavar="FILE", help="A CSV of readings, for gamma.")
@click.option("--out", type=_PATH, default="rig.toml", show_default=True, help="A new file.")
@click.option("--yes", is_flag=True, help="Ask and show nothing: --rig, with --photometer's gamma.")
@click.option(
    "--stereo",
    type=click.Choice(["anaglyph", "side-by-side"]),
    help="Null the filters' ghosts, or align the halves. With --rig, do only that.",
)
def calibrate(
    rig: str | None, photometer: Path | None, out: Path, yes: bool, stereo: str | None
) -> None:
    """Make a rig file, step by step."""
    from .calibrate import calibrate

    if yes and not (rig and photometer):
        raise InputError("--yes needs --rig and --photometer.")
    calibrate(load_rig(rig) if rig else None, photometer, out, ask=not yes, stereo=stereo)


@main.command()
@click.option("--rig", metavar="RIG", help="The rig to check. [default: rig.toml, if it is here]")
@click.option(
    "--out", type=_PATH, metavar="PATH", help="Also save to this file, or in this folder."
)
@click.option("--box", is_flag=True, help="Show what the scanner and buttons send, and save it.")
@click.option("--port", metavar="PORT", help="With --box: a serial port. [default: the rig's]")
@click.option("--kind", metavar="KIND", help="With --box: characters, forp, cedrus or syncbox.")
@click.option("--baud", type=int, help="With --box: the port's speed. [default: that kind's]")
def doctor(rig: str | None, out: Path | None, box: bool, **port: str | int | None) -> None:
    """Check this computer, its display, sound and tracker."""
    from .doctor import doctor, doctor_box

    if rig is None and Path("rig.toml").is_file():
        rig = "rig.toml"
    if out if box else any(port.values()):
        raise InputError("--port, --kind and --baud need --box, and --out does not go with it.")
    if not (doctor_box(rig, **port) if box else doctor(load_rig(rig) if rig else None, out)):
        sys.exit(EXIT_BAD_INPUT)
