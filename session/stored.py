"""The experiment that a run folder recorded. Reading a run does not run its script."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pydantic import ConfigDict

from ..analysis.own_analysis import ANALYSIS_KEYS, left_out, own_results
from ..engine.config.files import read_json, read_toml
from ..engine.config.messages import validate
from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.frame import Event, Result
from ..engine.recording.folder import JOURNAL, MAX_JOURNAL_BYTES, PROTOCOL, RESULT
from ..engine.study.experiment import Experiment
from ..engine.study.randomness import seeded_globals
from ..protocols.script_checks import names_an_analysis
from ..protocols.script_file import Script
from ..protocols.scripts import script_experiment
from .loading import find_kind, script_of
from .moved import moved_settings

# Is told, in a sentence, that a stored script is about to be run.
Announce = Callable[[str], None]


class _AnySettings(Settings):
    """A study's settings, read without the class that its script defines for them."""

    model_config = ConfigDict(extra="allow")


def load_run(folder: Path, *, before_script: Announce | None = None) -> Experiment:
    """Return the experiment that a run folder recorded. The files that it names need not exist.

    A study's `analyse` runs its script, and only if there is a `before_script` to say so.
    """
    path = folder / PROTOCOL
    if not (path.is_file() and (folder / JOURNAL).is_file()):
        raise InputError(f"{folder}: expected a run folder, with {PROTOCOL} and {JOURNAL}.")
    data = read_toml(path)
    if script := script_of(data, folder):
        settings = validate(_AnySettings, data, str(path), None)
        return _StoredStudy(settings, script, folder, before_script)
    experiment_class = find_kind(data, str(path))
    return experiment_class(validate(experiment_class.settings_class, data, str(path), None))


class _StoredStudy(Experiment):
    """A study as its run folder has it."""

    def __init__(
        self, settings: Settings, script: Script, folder: Path, before_script: Announce | None
    ) -> None:
        super().__init__(settings)
        self._script = script
        self._folder = folder
        self._before_script = before_script

    def analyse(self, events: list[Event]) -> Result:
        script = self._script
        # The journal knows of one that came with `import *` or a base class.
        if not (events[0].get("has_analysis") or names_an_analysis(script)):
            return {}
        if self._before_script is None:
            return left_out(f"{script.path.name} was not run, because of --no-script.")
        self._before_script(f"Running {script.path} for its analyse function.")
        path = self._folder / PROTOCOL
        data = read_toml(path)
        data |= moved_settings(data, self._folder, events[0])
        seed = self.settings.seed or 0
        with seeded_globals(seed):
            study = script_experiment(script, Path(data.get("script_folder", self._folder)))
        settings = validate(study.settings_class, data, str(path), None)
        results = own_results(study(settings).analyse, events, seed)
        results["warnings"] += self._doubts_of_changes(results, events)
        return results

    def _doubts_of_changes(self, results: Result, events: list[Event]) -> list[str]:
        """Return a warning if the script as it was run now gives other results than are stored."""
        sittings = (event for event in events if "engine_version" in event and "script" in event)
        hashes = [sitting["script"]["sha256"] for sitting in sittings]
        if hashes[-1:] != [self._script.record["sha256"]] or not (self._folder / RESULT).exists():
            return []
        stored: Result = {}
        with suppress(InputError):
            stored = read_json(self._folder / RESULT, MAX_JOURNAL_BYTES)
        own_keys = results.keys() & stored.get(ANALYSIS_KEYS, ())
        changed = [key for key in sorted(own_keys) if results[key] != stored.get(key)]
        if not changed:
            return []
        return [
            f'analyse now gives another "{changed[0]}" than the {stored.get(changed[0])!s:.200} '
            "that was stored. Unless one of its modules was changed, it uses something other than "
            "its `events`, such as a list that the procedure filled, which only the run had."
        ]
