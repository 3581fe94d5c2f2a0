"""A rig as a file for people to read and edit."""

from collections.abc import Mapping, Sequence
from datetime import date

import tomlkit

from ..engine.config.rig import Rig


def rig_toml(rig: Rig, notes: Mapping[str, Sequence[str]]) -> str:
    """Keys at their default are left out. `notes` become comments in their tables."""
    document = tomlkit.document()
    document.add(tomlkit.comment(f"Made by blindspot-engine calibrate on {date.today()}."))
    for key, value in rig.model_dump(mode="json", exclude_defaults=True).items():
        if isinstance(value, dict):
            table = tomlkit.table()
            for note in notes.get(key, ()):
                table.add(tomlkit.comment(note))
            table.update(value)
            value = table
        document[key] = value
    return tomlkit.dumps(document)
