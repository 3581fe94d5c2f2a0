"""What an experiment gives the engine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from ..analysis.bids import BidsPart, trials_part
from ..analysis.charts import Chart
from ..analysis.imported import Imported
from ..analysis.report.parts import Section
from ..simulation.participant import Participant, StandIn
from .config.rig import Rig
from .config.settings import Settings
from .errors import InputError
from .frame import Event, Procedure
from .geometry import Point
from .recording.past import as_logged
from .recording.recorded import Recorded
from .stage import Stage
from .stimuli import Scene, Stimulus, Text

_S = TypeVar("_S", bound=Settings)


@dataclass(frozen=True)
class Viewing:
    """What a tracker's calibration has to allow for."""

    # None: both eyes are open.
    open_eye: str | None = None
    fixation_px: Point = (0, 0)
    # Centre and size in degrees of where that eye may be blind, the widest guess first.
    blind_deg: tuple[tuple[Point, Point], ...] = ()


@dataclass(frozen=True)
class Progress:
    stage: str
    left_s: float | None = None
    # What the operator should know or do now.
    note: str = ""


class Experiment(Generic[_S]):
    """Subclass it, name a `settings_class`, and write `procedure`.

    Members with an underscore serve the experiments shipped here, and may change.
    """

    settings_class: ClassVar[type[Settings]] = Settings
    # The journal's events that close a trial: on the disk, and in a tracker's file.
    _trial_ends: ClassVar[tuple[str, ...]] = ("trial",)
    # Whether the procedure passes over what the journal holds.
    _resumes: ClassVar[bool] = False
    # Whether stimuli follow the eyes, which then are free to move.
    _gaze_contingent: ClassVar[bool] = False
    # Whether gaze is only recorded, so that the run can go on without it.
    _gaze_optional: ClassVar[bool] = False
    # The journal's events that a tracker's file gets in place of stimulus_on and stimulus_off.
    _onsets: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: _S) -> None:
        self.settings = settings

    def procedure(self, stage: Stage) -> Procedure[None]:
        """The run from first slide to last."""
        raise NotImplementedError

    def analyse(self, events: list[Event]) -> dict[str, Any]:
        """Keys for `result.json`, from the journal of a whole or an interrupted run."""
        return {}

    def texts(self) -> Iterable[Text]:
        """Texts to lay out before the first frame, so that showing them costs no time."""
        return ()

    def sounds(self) -> Mapping[str, Path]:
        """Sound files by the name that `Stage.play` takes."""
        return {}

    def _stimuli(self) -> Iterable[Stimulus]:
        """What to load before the first frame: each picture, and one of each special kind."""
        return self.texts()

    def _check(self) -> list[str]:
        """Raise `InputError` for settings that cannot work; return cautions about the rest."""
        return []

    def _describe(self) -> list[tuple[str, str]]:
        """The realised settings, for `check` and for confirmation before a run."""
        return []

    def _summarise(self, result: dict[str, Any]) -> list[str]:
        """The result in a few lines for the terminal."""
        return []

    def _wanted_keys(self) -> frozenset[str]:
        """Answers and triggers: they count on any layout, and on the keypad in either mode."""
        return frozenset()

    def _viewing(self) -> Viewing:
        return Viewing()

    def _progress(self, events: list[Event]) -> Progress:
        """Where a run with this journal stands."""
        return Progress(f"Trial {sum(event['event'] == 'trial' for event in events) + 1}")

    def _live_charts(self, events: list[Event]) -> list[Chart]:
        """Up to two charts of the run so far, for the operator."""
        return []

    def _analyse(self, run: Recorded) -> dict[str, Any]:
        """`analyse`, for those who also need frames or gaze."""
        return self.analyse(as_logged(run.events))

    def _outputs(self, run: Recorded) -> Mapping[str, bytes]:
        """Further files for the run folder, by their path in it."""
        return {}

    def _sections(self, run: Recorded, result: dict[str, Any]) -> list[Section]:
        """The experiment's part of the report."""
        return []

    def _methods(self, result: dict[str, Any]) -> str:
        """Sentences for a paper, to follow those on the apparatus."""
        return ""

    def _bids_parts(self, run: Recorded) -> list[BidsPart]:
        return [trials_part(self.settings.kind, run)]

    def _export_legacy(self, run: Recorded, result: dict[str, Any]) -> dict[str, str]:
        """The text of each file, by its name."""
        raise InputError(f'kind = "{self.settings.kind}" has no legacy format.')

    @classmethod
    def _group(cls, results: list[dict[str, Any]], tables: list[Path]) -> list[Section]:
        """The report on several runs, each with its `folder` and `settings`, and on CSV tables."""
        raise InputError("This kind of experiment has no group report. Give one run at a time.")

    @classmethod
    def _import(cls, path: Path, rig: Rig | None) -> Imported | None:
        """None if the path is not of the tool that this experiment replaces."""
        return None

    def _simulate(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        """`observer` holds the keys of an observer file, and `source` names it in messages."""
        raise InputError(f'kind = "{self.settings.kind}" has no simulated observer.')

    def _stand_in(self, participant: Participant | None) -> StandIn | None:
        return None

    def _preview(self, at_s: float, number: int) -> Scene:
        """The frame at that time from the start trigger of that part, counted from 1."""
        raise InputError(
            f'kind = "{self.settings.kind}" has no fixed course to preview. To see it, use '
            "`run --simulate`."
        )

    def _rehearse(self, observer: Mapping[str, Any], source: str, seed: int) -> dict[str, Any]:
        """For `simulate`: one observer's run with nothing drawn, as a row of scores."""
        raise InputError(
            f'`simulate` is for the blind spot. For kind = "{self.settings.kind}", use '
            "`run --simulate`."
        )

    def _expectations(self, rows: list[dict[str, Any]]) -> list[str]:
        """What those rows come to, in lines for the terminal."""
        return []
