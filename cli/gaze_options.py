"""The options that say how a file of gaze samples is read."""

from collections.abc import Callable
from functools import wraps

import click

from ..analysis.movements.readers.source import MS_PER_UNIT, UNITS, ReadOptions


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options on reading a file to a command, which gets them as one `reading`."""

    @click.option(
        "--columns",
        metavar="TIME,X,Y",
        help="The names of the time, x and y columns in a table of samples.",
    )
    @click.option(
        "--time-unit",
        type=click.Choice(list(MS_PER_UNIT), case_sensitive=False),
        help="The unit of a table's timestamps. [default: ms]",
    )
    @click.option(
        "--units",
        type=click.Choice(UNITS, case_sensitive=False),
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
        **other_options: object,
    ) -> None:
        reading = ReadOptions(
            _parse_columns(columns), time_unit, units, _parse_validity(valid), recording
        )
        command(reading=reading, **other_options)

    return with_reading


def _parse_columns(option: str | None) -> tuple[str, ...]:
    """Return the three column names in `--columns TIME,X,Y`, or none if it was not given."""
    if not option:
        return ()
    names = tuple(name.strip() for name in option.split(","))
    if len(names) != 3 or not all(names):
        raise click.BadParameter("name three: time, x and y.", param_hint="--columns")
    return names


def _parse_validity(option: str | None) -> tuple[str, ...]:
    """Return the column and then the good values in `--valid COLUMN=GOOD,...`, if it was given."""
    if not option:
        return ()
    column, _, good_values = option.rpartition("=")
    if not (column and good_values):
        raise click.BadParameter("expected such as validity=0,1.", param_hint="--valid")
    return (column, *good_values.split(","))
