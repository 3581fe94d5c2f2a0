"""What an experiment says of its protocol, of a run under way and of a finished run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from typing_extensions import TypeVar

from ...engine.config.settings import Settings
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.recording.events import as_logged, is_verdict, without_broken_off_trials
from ...engine.recording.recorded import Recorded
from ...engine.stimuli.scene import Scene
from ...engine.study.experiment import Companion, Experiment
from ..bids import BidsPart, trials_part
from ..charts import Chart
from ..conditions import by_condition, without_rechecks
from ..durations import actual_durations, duration_doubts
from ..own_analysis import ANALYSIS_KEYS, RESERVED_KEYS, own_results, renamed_words
from .conditions import conditions_section
from .parts import Section
from .study import durations_section, own_results_section

_E = TypeVar("_E", bound=Experiment, default=Experiment, covariant=True)


@dataclass(frozen=True)
class Progress:
    """Where a run stands, for the experimenter's window."""

    # A heading for the current step, such as "Trial 3 of 70".
    stage: str
    # The time that the run still needs, or None if that is unknown.
    left_s: float | None = None
    # What the experimenter should know or do now.
    note: str = ""


class Report(Companion[_E]):
    """Describes an experiment and its runs. A lab's own study uses this class as it is."""

    def describe(self) -> list[tuple[str, str]]:
        """Return the actual settings as names and words, for `check` and before a run."""
        settings = self.settings
        rows = [("Script", settings.kind)] if settings.script_folder else []
        rows += [("Map", folder) for folder in settings.map_folders or ()]
        own = {key: value for key, value in settings if key not in Settings.model_fields}
        return rows + [("Setting", f"{key} = {value}") for key, value in own.items()]

    def summarise(self, result: Result) -> list[str]:
        """Return the result in a few lines for the terminal."""
        return []

    def progress(self, events: list[Event]) -> Progress:
        """Return where a run with this journal stands."""
        return Progress(f"Trial {sum(event['event'] == 'trial' for event in events) + 1}")

    def live_charts(self, events: list[Event]) -> list[Chart]:
        """Return up to two charts of the run so far, for the experimenter."""
        return []

    def measure(self, run: Recorded) -> Result:
        """Return the experiment's keys of `result.json`. A subclass may use frames and gaze too."""
        events = without_rechecks(run.events)
        if type(self) is not Report:
            # A shipped experiment's analysis is all there is to say.
            return self.experiment.analyse(as_logged(events))
        measures: Result = {}
        if table := by_condition(run.events):
            measures["by_condition"] = table
        if durations := actual_durations(run.events):
            measures["actual_durations"] = durations
        events = as_logged(without_broken_off_trials(events))
        own = own_results(self.experiment.analyse, events, self.settings.seed or 0)
        own_warnings = own.pop("warnings")
        warnings = duration_doubts(durations) + own_warnings
        # A key of the study's own that the program reserves gets a prefix.
        for key in sorted(own.keys() & RESERVED_KEYS):
            own[f"own_{key}"] = own.pop(key)
            warnings.append(renamed_words(key))
        if own:
            measures[ANALYSIS_KEYS] = list(own)
        return measures | own | {"warnings": warnings}

    def outputs(self, run: Recorded) -> Mapping[str, bytes]:
        """Return further files for the run folder, by their path in it."""
        return {}

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        """Return the experiment's part of the report."""
        sections = []
        if ANALYSIS_KEYS in result:
            sections.append(own_results_section(result))
        if "by_condition" in result:
            sections.append(conditions_section(result["by_condition"]))
        for check in filter(is_verdict, run.events):
            sections.append(Section(f"Recheck {check['number']}", check["text"]))
        if "actual_durations" in result:
            sections.append(durations_section(result["actual_durations"]))
        return sections

    def methods(self, run: Recorded, result: Result) -> str:
        """Return sentences for a paper on what was done, to follow those on the apparatus."""
        return " ".join(map(_map_words, result.get("maps", ())))

    def bids_parts(self, run: Recorded) -> list[BidsPart]:
        """Return the run's tasks for a BIDS export."""
        return [trials_part(self.settings.kind.removesuffix(".py"), run)]

    def preview(self, at_s: float, number: int) -> Scene:
        """Return the frame at that time from the start trigger of that scan, counted from 1."""
        raise InputError(
            f'kind = "{self.settings.kind}" has no fixed course to preview. To see it, use '
            "`run --simulate`."
        )

    @classmethod
    def takes_table(cls, path: Path) -> bool:
        """Return whether a CSV that lies among runs is meant for the group report."""
        return False

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        """Return the report on several runs, each with `folder` and `settings`, and on tables."""
        raise InputError("This kind of experiment has no group report. Give one run at a time.")


def _map_words(used: Result) -> str:
    """Return the sentence on a map that a study used."""
    zone = used["safe_zone"]
    whose = "a simulated" if used["simulated"] else "the"
    return (
        f"The safe zone in {whose} map of the {used['eye']} eye's blind spot measured "
        f"{zone['width_deg']:.1f}° \u00d7 {zone['height_deg']:.1f}°."
    )
