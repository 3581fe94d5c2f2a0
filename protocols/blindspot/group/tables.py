"""Read a group's maps from spreadsheets, laid out as in the data of Ling et al. (2021).

A table of maps has a participant, a centre and a size in each row. A Scaling table has a
participant, a session, and the proportion seen in a column for each scale.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ....engine.config.sheets import Row, read_rows
from ....engine.errors import InputError
from .blocks import Block, Measures

_MAP_COLUMNS = ("bs_center_x", "bs_center_y", "bs_width", "bs_height")
_MAX_TABLE_BYTES = 10_000_000
# A centre or a size this large cannot be in degrees.
_MAX_PLAUSIBLE_DEG = 45


def is_group_table(path: Path) -> bool:
    """Return whether the file looks like a table of maps or a Scaling table.

    One that lacks some columns counts too: that is an error to report, and no reason to skip it.
    """

    def is_header(names: list[str]) -> bool:
        return _has_map_column(names) or ("participant" in names and _has_scales(names))

    try:
        read_rows(path, is_header, "", _MAX_TABLE_BYTES)
    except InputError:
        return False
    return True


def read_blocks(paths: Sequence[Path]) -> list[Block]:
    """Return the blocks in the tables of maps, with the visibility from any Scaling tables."""
    scaling_rows = {path: _read_scaling_rows(path) for path in paths}
    blocks = []
    for path in paths:
        if not scaling_rows[path]:
            blocks += _read_maps(path)
    for rows in scaling_rows.values():
        for row in rows:
            if _participant_of(row):
                index = _index_of_block(row, blocks)
                blocks[index] = replace(blocks[index], visibility=_visibility(row))
    return blocks


def _read_maps(path: Path) -> list[Block]:
    """Return the blocks in a table of maps. A negative x means a left eye."""
    needed = {"participant", *_MAP_COLUMNS}
    expected = "the columns Participant, BS_Center_X, BS_Center_Y, BS_width and BS_height (degrees)"
    blocks = []
    for row in read_rows(path, needed.issubset, expected, _MAX_TABLE_BYTES):
        participant = _participant_of(row)
        if not participant:
            # Such a row is one of the spreadsheet's own summaries.
            continue
        values_deg = [row.number(column) for column in _MAP_COLUMNS]
        if not all(abs(value) < _MAX_PLAUSIBLE_DEG for value in values_deg):
            raise row.error("expected a centre and a size in degrees")
        x, y, width, height = values_deg
        session = row.text("session") if "session" in row.cells else ""
        eye = "left" if x < 0 else "right"
        blocks.append(Block(participant, session, Measures(abs(x), y, width, height), eye=eye))
    return blocks


def _read_scaling_rows(path: Path) -> list[Row]:
    """Return the rows of a Scaling table, and none for another file, left to `_read_maps`."""

    def is_header(names: list[str]) -> bool:
        labelled = "participant" in names and "session" in names
        return labelled and _has_scales(names) and not _has_map_column(names)

    try:
        rows = read_rows(path, is_header, "", _MAX_TABLE_BYTES)
    except InputError:
        return []
    return list(rows)


def _index_of_block(scaling_row: Row, blocks: list[Block]) -> int:
    """Find the one block that has this row's participant and session, and no visibility yet."""
    wanted = _participant_of(scaling_row), scaling_row.text("session")
    matches = [
        index for index, block in enumerate(blocks) if (block.participant, block.session) == wanted
    ]
    if len(matches) != 1 or blocks[matches[0]].visibility:
        raise scaling_row.error(
            "expected a participant and session that occur once here, and once in a table of "
            "centres and sizes given with it"
        )
    return matches[0]


def _visibility(scaling_row: Row) -> dict[float, float]:
    """Return the proportion seen at each scale for which the row has a number."""
    columns = _scale_columns(scaling_row.cells)
    proportions = {scale: scaling_row.number(name) for name, scale in columns.items()}
    if any(proportion < 0 or proportion > 1 for proportion in proportions.values()):
        raise scaling_row.error("expected shares seen, from 0 to 1")
    return {scale: seen for scale, seen in proportions.items() if math.isfinite(seen)}


def _participant_of(row: Row) -> str:
    """Return the row's participant. A spreadsheet may have saved participant 3 as 3.00."""
    return row.text("participant").removesuffix(".00").removesuffix(",00")


def _scale_columns(names: Iterable[str]) -> dict[str, float]:
    """Return the scale for each column name that is a number, with a decimal point or comma."""
    scales = {}
    for name in names:
        number = name.replace(",", ".")
        if number.replace(".", "", 1).isdecimal():
            scales[name] = round(float(number), 2)
    return scales


def _has_scales(names: list[str]) -> bool:
    return len(_scale_columns(names)) > 1


def _has_map_column(names: list[str]) -> bool:
    return any(column in names for column in _MAP_COLUMNS)
