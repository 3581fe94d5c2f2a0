"""The options that say how a file of gaze samples is read."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from ..analysis.movements.readers.source import MS_PER_UNIT, UNITS, Reading


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Adds them to a command, which gets them as one argument: `reading`."""

    @click.option(
        "--columns",
        metavar="TIME,X,Y",
        help="The names of the time, x and y columns in a table of samples.",
    )
    @click.option(
        "--time-unit",
        type=click.Choice(list(MS_PER_UNIT), False),
        help="The unit of a table's timestamps. [default: ms]",
    )
    @click.option(
        "--units",
        type=click.Choice(UNITS, False),
        help="The unit of a table's gaze positions: pixels, a fraction of the screen, or degrees. "
        "[default: px]",
    )
    @click.option(
        "--valid",
        metavar="COLUMN=GOOD,...",
        help="A table's validity column and its good values, such as validity=0,1. Other samples "
        "count as missing.",
    )
    @click.option(
        "--recording",
        type=click.IntRange(1),
        metavar="N",
        help="Read only this recording of a SimpleGazeTracker file.",
    )
    @wraps(command)
    def with_reading(
        columns: str | None,
        time_unit: str | None,
        units: str | None,
        valid: str | None,
        recording: int | None,
        **others: Any,
    ) -> None:
        names = tuple(name.strip() for name in columns.split(",")) if columns else ()
        if columns and (len(names) != 3 or not all(names)):
            raise click.BadParameter("name three: time, x and y.", param_hint="--columns")
        column, _, good = (valid or "").rpartition("=")
        if valid and not (column and good):
            raise click.BadParameter("expected such as validity=0,1.", param_hint="--valid")
        validity = (column, *good.split(",")) if valid else ()
        command(reading=Reading(names, time_unit, units, validity, recording), **others)

    return with_reading
