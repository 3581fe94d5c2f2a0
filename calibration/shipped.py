"""The rig files that ship with the engine."""

from pathlib import Path

PAPER_RIG = "ling2021"


def shipped_rigs() -> dict[str, Path]:
    return {file.stem: file for file in sorted((Path(__file__).parent / "rigs").glob("*.toml"))}
