"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import io
import sys
import warnings
from typing import Any

import click

from ..engine.errors import InputError, InputWarning, RunError
from ..engine.version import VERSION
from . import report, rig, run, simulate, terminal
from .exit_codes import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_STOPPED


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


main.add_command(run.init)
main.add_command(run.check)
main.add_command(run.run)
main.add_command(run.resume)
main.add_command(run.fetch)
main.add_command(simulate.simulate)
main.add_command(simulate.preview)
main.add_command(report.report)
main.add_command(report.import_)
main.add_command(report.export)
main.add_command(report.watch)
main.add_command(rig.calibrate)
main.add_command(rig.doctor)
