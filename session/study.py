"""Loads a lab's script for a run: with the run's seed, and noting the files that it reads."""

import secrets
from dataclasses import dataclass
from pathlib import Path

from ..engine.study.experiment import Experiment
from ..engine.study.randomness import GlobalStates, seeded_globals
from ..protocols.script_checks import randomness_cautions, set_cautions
from ..protocols.script_file import Script
from ..protocols.scripts import script_experiment
from .study_files import StudyFiles


@dataclass(frozen=True)
class LoadedStudy:
    """A script whose top level has been run."""

    script: Script
    experiment_class: type[Experiment]
    files: StudyFiles
    # The seed that it was loaded with, and where that has left `random` and `numpy.random`.
    seed: int
    global_states: GlobalStates

    @property
    def has_analysis(self) -> bool:
        return self.experiment_class.analyse is not Experiment.analyse

    @property
    def cautions(self) -> list[str]:
        """What its code shows of trouble in resuming."""
        cautions = []
        for name, text in self.code.items():
            cautions += randomness_cautions(name, text) + set_cautions(name, text)
        return cautions

    @property
    def code(self) -> dict[str, str]:
        """The text of the script and of each module that it has imported, by file."""
        return {self.script.path.name: self.script.text} | self.files.modules


def new_seed() -> int:
    return secrets.randbelow(2**31)


def load_study(script: Script, home: Path, seed: object) -> LoadedStudy:
    """Run a script's top level. With no valid `seed`, it gets that of its settings or a new one."""
    if isinstance(seed, int) and seed >= 0:
        return _load(script, home, seed)
    study = _load(script, home, new_seed())
    own_seed = study.experiment_class.settings_class.model_fields["seed"].default
    if not isinstance(own_seed, int):
        return study
    with seeded_globals(study.seed):
        has_drawn = study.global_states != GlobalStates.now()
    if has_drawn:
        # Only running the script has shown which seed its numbers should have followed.
        return _load(script, home, own_seed)
    with seeded_globals(own_seed):
        return LoadedStudy(
            script, study.experiment_class, study.files, own_seed, GlobalStates.now()
        )


def _load(script: Script, home: Path, seed: int) -> LoadedStudy:
    files = StudyFiles(home)
    with seeded_globals(seed), files.watched():
        experiment_class = script_experiment(script, home)
        global_states = GlobalStates.now()
    files.hash_opened()
    return LoadedStudy(script, experiment_class, files, seed, global_states)
