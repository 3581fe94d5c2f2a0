"""The commands that measure and check a rig: `calibrate` and `doctor`."""

import sys
from pathlib import Path

import click

from ..engine.errors import InputError
from ..session.loading import load_rig
from .exit_codes import EXIT_BAD_INPUT
from .options import PATH


@click.command()
@click.option(
    "--rig", metavar="RIG", help="An existing rig, whose values are offered as the defaults."
)
@click.option(
    "--photometer",
    type=PATH,
    metavar="FILE",
    help="A CSV file of photometer readings (level, luminance) to fit gamma to.",
)
@click.option(
    "--out",
    type=PATH,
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
    existing = load_rig(rig) if rig else None
    calibrate(existing, photometer, out, interactive=not yes, stereo=stereo)


@click.command()
@click.option("--rig", metavar="RIG", help="The rig to check. [default: rig.toml, if it is here]")
@click.option(
    "--out",
    type=PATH,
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
def doctor(rig: str | None, out: Path | None, box: bool, **box_options: str | int | None) -> None:
    """Check the computer, display, sound and eye tracker.

    Run it before a participant arrives. It prints each finding, and what to do about a failure.

    \b
    Examples:
      blindspot-engine doctor --rig rig.toml
      blindspot-engine doctor --box --port COM3 --kind forp
    """
    from .doctor import check_box, check_rig

    if rig is None and Path("rig.toml").is_file():
        rig = "rig.toml"
    if box:
        if out:
            raise InputError("--out does not go with --box, which writes to the rig file.")
        passed = check_box(rig, box_options)
    else:
        if any(box_options.values()):
            raise InputError("--port, --kind and --baud need --box.")
        passed = check_rig(load_rig(rig) if rig else None, out)
    if not passed:
        sys.exit(EXIT_BAD_INPUT)
