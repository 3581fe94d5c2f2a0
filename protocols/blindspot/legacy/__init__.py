"""The files of the original tool of Ling et al. (2021), by section 5.1 of its manual."""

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
    @classmethod
    def read(cls, path: Path, rig: Rig | None) -> Imported | None:
        return import_config(path, rig) or import_block(path, rig)

    def export(self, run: Recorded, result: Result) -> dict[str, str]:
        return export_block(self.experiment.plan, run, result)
