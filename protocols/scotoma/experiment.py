"""The scotoma experiment, as the engine sees it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Stimulus, Text
from ...engine.study.experiment import Experiment, Needs
from ...engine.study.stage import Stage
from . import procedure, tasks
from .mask import Scotoma
from .settings import ScotomaSettings


class ScotomaExperiment(Experiment[ScotomaSettings]):
    """Has the participant do a task with a simulated scotoma that follows their gaze."""

    settings_class = ScotomaSettings

    @cached_property
    def scotoma(self) -> Scotoma:
        return Scotoma(self.settings)

    def procedure(self, stage: Stage) -> Procedure[None]:
        return procedure.run(stage, self.settings, self.scotoma)

    def texts(self) -> Iterable[Text]:
        return [text for text in procedure.texts(self.settings).values() if text.text]

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        # Any trial of the task serves as a sample of its stimuli, so level and seed are arbitrary.
        sample = tasks.display(self.settings, level=0.5, rng=np.random.default_rng(0))
        return [*self.texts(), *sample.items, self.scotoma.at(gaze_px=(0, 0))]

    def check_settings(self) -> list[str]:
        return tasks.check(self.settings) + self.scotoma.cautions

    def run_needs(self) -> Needs:
        return Needs(gaze="contingent", keys=frozenset(tasks.ARROWS), resumes=True)


EXPERIMENT = ScotomaExperiment
