"""Reads and writes the files of "the original": the tool of Ling et al. (2021).

The files are those of section 5.1 of its manual. What it calls a block is one run.
"""

from pathlib import Path

from ....analysis.imported import Converter, Imported
from ....engine.config.rig import Rig
from ....engine.frame import Result
from ....engine.recording.recorded import Recorded
from ..experiment import BlindSpotExperiment
from .block import import_block
from .config import import_config
from .export import export_block


class LingConverter(Converter[BlindSpotExperiment]):
    """`import` and `export --format legacy` for the blind spot."""

    @classmethod
    def read(cls, path: Path, rig: Rig | None) -> Imported | None:
        """Import a folder of settings or a block's main file. Return None for any other path."""
        return import_config(path, rig) or import_block(path, rig)

    def export(self, run: Recorded, result: Result) -> dict[str, str]:
        """Return the text of each file that the original would write, by its name."""
        return export_block(self.experiment.plan, run, result)
