"""What an experiment says of its protocol, of a run under way and of a finished run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from typing_extensions import TypeVar

from ...engine.config.settings import Settings
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.recording.past import as_logged, is_verdict
from ...engine.recording.recorded import Recorded
from ...engine.stimuli.scene import Scene
from ...engine.study.experiment import Companion, Experiment
from ..bids import BidsPart, trials_part
from ..charts import Chart
from ..conditions import by_condition, without_rechecks
from .conditions import conditions_section
from .parts import Section

_E = TypeVar("_E", bound=Experiment, default=Experiment, covariant=True)


@dataclass(frozen=True)
class Progress:
    stage: str
    left_s: float | None = None
    # What the operator should know or do now.
    note: str = ""


class Report(Companion[_E]):
    def describe(self) -> list[tuple[str, str]]:
        """The realised settings, for `check` and for confirmation before a run."""
        settings = self.settings
        own = {key: value for key, value in settings if key not in Settings.model_fields}
        return [
            *([("Script", settings.kind)] if settings.script_folder else []),
            *(("Map", folder) for folder in settings.map_folders or ()),
            *(("Setting", f"{key} = {value}") for key, value in own.items()),
        ]

    def summarise(self, result: Result) -> list[str]:
        """The result in a few lines for the terminal."""
        return []

    def progress(self, events: list[Event]) -> Progress:
        """Where a run with this journal stands."""
        return Progress(f"Trial {sum(event['event'] == 'trial' for event in events) + 1}")

    def live_charts(self, events: list[Event]) -> list[Chart]:
        """Up to two charts of the run so far, for the operator."""
        return []

    def measure(self, run: Recorded) -> Result:
        """`analyse`, for those who also need frames or gaze."""
        own = self.experiment.analyse(as_logged(without_rechecks(run.events)))
        # The shipped experiments have analyses of their own.
        table = type(self) is Report and by_condition(run.events)
        return {"by_condition": table, **own} if table else own

    def outputs(self, run: Recorded) -> Mapping[str, bytes]:
        """Further files for the run folder, by their path in it."""
        return {}

    def sections(self, run: Recorded, result: Result) -> list[Section]:
        """The experiment's part of the report."""
        own = [conditions_section(result["by_condition"])] if "by_condition" in result else []
        checks = [one for one in run.events if is_verdict(one)]
        return own + [Section(f"Recheck {one['number']}", one["text"]) for one in checks]

    def methods(self, run: Recorded, result: Result) -> str:
        """Sentences for a paper, to follow those on the apparatus. They say only what was done."""
        return " ".join(map(_map_words, result.get("maps", ())))

    def bids_parts(self, run: Recorded) -> list[BidsPart]:
        return [trials_part(self.settings.kind.removesuffix(".py"), run)]

    def preview(self, at_s: float, number: int) -> Scene:
        """The frame at that time from the start trigger of that part, counted from 1."""
        raise InputError(
            f'kind = "{self.settings.kind}" has no fixed course to preview. To see it, use '
            "`run --simulate`."
        )

    @classmethod
    def takes_table(cls, path: Path) -> bool:
        """Whether a CSV that lies among runs is meant for the group report."""
        return False

    @classmethod
    def group(cls, results: list[Result], tables: list[Path]) -> list[Section]:
        """The report on several runs, each with its `folder` and `settings`, and on CSV tables."""
        raise InputError("This kind of experiment has no group report. Give one run at a time.")


def _map_words(used: Result) -> str:
    zone, whose = used["safe_zone"], "a simulated" if used["simulated"] else "the"
    return (
        f"The safe zone in {whose} map of the {used['eye']} eye's blind spot measured "
        f"{zone['width_deg']:.1f}° \u00d7 {zone['height_deg']:.1f}°."
    )
