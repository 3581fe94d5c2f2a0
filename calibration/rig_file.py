"""Writes a rig as TOML for people to read and edit."""

from collections.abc import Mapping, Sequence
from datetime import date

import tomlkit

from ..engine.config.rig import Rig


def rig_toml(rig: Rig, notes: Mapping[str, Sequence[str]]) -> str:
    """Return the text of a rig file, without the keys that are at their default.

    `notes` holds comments, by the name of the table that they go into.
    """
    document = tomlkit.document()
    document.add(tomlkit.comment(f"Made by blindspot-engine calibrate on {date.today()}."))
    for key, value in rig.model_dump(mode="json", exclude_defaults=True).items():
        if isinstance(value, dict):
            table = tomlkit.table()
            for note in notes.get(key, ()):
                table.add(tomlkit.comment(note))
            table.update(value)
            document[key] = table
        else:
            document[key] = value
    return tomlkit.dumps(document)
