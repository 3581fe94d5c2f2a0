"""The options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., None])

PATH = click.Path(path_type=Path)
rig_option = click.option(
    "--rig",
    metavar="RIG",
    help="The rig file, which describes your screen and devices, or the name of a shipped rig "
    "such as ling2021.",
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="TABLE.KEY=VALUE",
    help="Change one setting, as if in the protocol file: --set eye=left. May be repeated.",
)
map_option = click.option(
    "--map",
    "maps",
    type=PATH,
    multiple=True,
    metavar="DIR",
    help="The data folder of the blind spot map that a study uses. Give it once for each eye.",
)


def window_options(command: _Command) -> _Command:
    """Add the flags that `run` and `resume` share. The help lists them in reverse order."""
    for flag, help_text in (
        ("--headless", "For a simulated observer: open no window, and run as fast as possible."),
        (
            "--unverified-timing",
            "Go on if the display fails its timing checks. The result is marked as unverified.",
        ),
        ("--windowed", "Use a window instead of the full screen."),
        ("--yes", "Start without questions or confirmation."),
    ):
        command = click.option(flag, is_flag=True, help=help_text)(command)
    return command
