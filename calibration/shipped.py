"""The rig files that ship with the engine."""

from pathlib import Path

# The rig of Ling, Silson and McIntosh (2021).
PAPER_RIG = "ling2021"


def shipped_rigs() -> dict[str, Path]:
    """Return the path of each rig file by its name, such as "ling2021"."""
    return {file.stem: file for file in sorted((Path(__file__).parent / "rigs").glob("*.toml"))}
