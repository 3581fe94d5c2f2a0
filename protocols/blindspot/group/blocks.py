"""A group's maps, from runs and from tables: whose they are, and at which threshold."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....engine.config.sheets import Row, read_rows
from ....engine.errors import InputError
from ....engine.frame import Result
from .stats import MAX_TABLE_BYTES, TABLE_COLUMNS, Block, observer_of, read_blocks


def block_of(result: Result) -> Block:
    spot, scaling = result["blind_spot"], result["scaling"]
    mirror = np.array([1 if result["eye"] == "right" else -1, 1])
    geometry = result["settings"].rig.geometry
    raw_deg = geometry.to_deg(spot["raw_vertices_px"], tuple(result["fixation_px"]))
    shares = zip(scaling["scales"], scaling["visibility"], strict=True) if scaling else ()
    return Block(
        f"{result['participant']}",
        result["session"],
        (*(mirror * spot["center_deg"]).tolist(), spot["width_deg"], spot["height_deg"]),
        (mirror * raw_deg).tolist(),
        (mirror * spot["contour_deg"]).tolist(),
        {round(scale, 2): share for scale, share in shares if share is not None},
        result["eye"],
        _threshold(result),
    )


def _threshold(result: Result) -> str:
    if result["adaptive"]:
        return "adaptive 50% line"
    finished = [one.get("threshold_px", 0) is not None for one in result["staircases"]]
    if not any(finished):
        return "clicks alone"
    table = result["settings"].staircase
    line = f"{table.n_up}-up-{table.n_down}-down staircase"
    if table.n_up == 1:
        # It settles where n_down misses in a row are as likely as not.
        line = f"staircase {1 - 0.5 ** (1 / table.n_down):.0%} line"
    return line if all(finished) else f"{line} and clicks"


def blocks_in(tables: Sequence[Path]) -> list[Block]:
    """A table of Scaling answers adds to the blocks of the same participant and session."""
    rows = {table: _scaling_rows(table) for table in tables}
    blocks = [block for table in tables if not rows[table] for block in read_blocks(table)]
    for row in (row for own in rows.values() for row in own if observer_of(row)):
        whose = observer_of(row), row.text("session")
        places = [n for n, block in enumerate(blocks) if (block.observer, block.session) == whose]
        if len(places) != 1 or blocks[places[0]].visibility:
            raise row.error(
                "expected a participant and session that occur once here, and once in a table of "
                "centres and sizes given with it"
            )
        shares = {scale: row.number(name) for name, scale in _scales(list(row.cells)).items()}
        if any(share < 0 or share > 1 for share in shares.values()):
            raise row.error("expected shares seen, from 0 to 1")
        known = {scale: share for scale, share in shares.items() if np.isfinite(share)}
        blocks[places[0]] = replace(blocks[places[0]], visibility=known)
    return blocks


def _scales(names: list[str]) -> dict[str, float]:
    plain = {name: name.replace(",", ".") for name in names}
    return {n: round(float(p), 2) for n, p in plain.items() if p.replace(".", "", 1).isdecimal()}


def is_group_table(table: Path) -> bool:
    """Also one that lacks some columns: that is a fault to name, and no reason to pass over it."""

    def is_header(names: list[str]) -> bool:
        return bool(set(TABLE_COLUMNS) & set(names)) or (
            "participant" in names and len(_scales(names)) > 1
        )

    try:
        read_rows(table, is_header, "", MAX_TABLE_BYTES)
    except InputError:
        return False
    return True


def _scaling_rows(table: Path) -> list[Row]:
    """Empty for any other table, whose faults `read_blocks` names."""

    def is_header(names: list[str]) -> bool:
        labelled = {"participant", "session"} <= set(names)
        return labelled and len(_scales(names)) > 1 and not set(TABLE_COLUMNS) & set(names)

    try:
        rows = read_rows(table, is_header, "", MAX_TABLE_BYTES)
    except InputError:
        return []
    return list(rows)
