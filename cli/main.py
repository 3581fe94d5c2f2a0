"""The entry point: gathers the commands, and turns errors into messages and exit statuses."""

import io
import sys
import warnings

import click

from ..engine.errors import InputError, InputWarning, RunError
from ..engine.version import VERSION
from . import report, rig, run, simulate, terminal
from .exit_codes import EXIT_BAD_INPUT, EXIT_FAILED, EXIT_STOPPED


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a Python warning as one plain line, without its file and line number."""
    terminal.warn(str(message))


class _Commands(click.Group):
    """The group of all commands. It loads `gaze` on demand, and reports errors in one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, "gaze"})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # A run does not wait for the readers of gaze files to load.
        if cmd_name not in self.commands:
            from .gaze import gaze

            self.add_command(gaze)
        return super().get_command(ctx, cmd_name)

    def invoke(self, ctx: click.Context) -> object:
        """Run a command, and turn each expected error into a message and an exit status."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", InputWarning)
                warnings.showwarning = _print_warning
                return super().invoke(ctx)
        except (InputError, RunError) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED)
        except OSError as error:
            # An error about a file is the user's to mend. Any other keeps its traceback.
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
