"""What an experiment gives the engine."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Generic, Literal

from typing_extensions import TypeVar

from ..config.settings import Settings
from ..frame import Event, Result
from ..geometry import Point
from ..stimuli.patches import patches_to_load
from ..stimuli.scene import Procedure
from ..stimuli.shapes import Stimulus, Text
from .stage import Stage

_S = TypeVar("_S", bound=Settings, default=Settings, covariant=True)
_E = TypeVar("_E", bound="Experiment", default="Experiment", covariant=True)


@dataclass(frozen=True)
class Viewing:
    """What a tracker's calibration has to allow for."""

    # None: both eyes are open.
    open_eye: str | None = None
    fixation_px: Point = (0, 0)
    # Centre and size in degrees of where that eye may be blind, the widest guess first.
    blind_deg: tuple[tuple[Point, Point], ...] = ()


@dataclass(frozen=True)
class Needs:
    """What a run must arrange for an experiment."""

    # "contingent": stimuli follow the eyes, which are free. "optional": a run can go on without.
    gaze: Literal["gated", "contingent", "optional"] = "gated"
    viewing: Viewing = field(default_factory=Viewing)
    # Responses and triggers: they count on any layout, and on the keypad in either mode.
    keys: frozenset[str] = frozenset()
    # The journal's events that close a trial: on the disk, and in a tracker's file.
    steps: tuple[str, ...] = ("trial",)
    # Those that a tracker's file gets in place of stimulus_on and stimulus_off.
    onsets: tuple[str, ...] = ()
    # It vouches that any of its runs resumes. A lab's study is checked and watched for that.
    resumes: bool = False
    # Its course follows from its trials' rows alone, so no other step is journalled for resuming.
    rows_only: bool = False
    # Run folders whose maps must be of this participant.
    own_maps: tuple[str, ...] = ()


class Experiment(Generic[_S]):
    """An experiment to hand on as a package. Most studies need only a script.

    Subclass it, name a `settings_class`, and write `procedure`, which finds the protocol's values
    in `self.settings`. `stimuli_to_load`, `check_settings` and `run_needs` serve the experiments
    shipped here, and may change.
    """

    settings_class: ClassVar[type[Settings]] = Settings

    def __init__(self, settings: _S) -> None:
        self.settings = settings

    def procedure(self, stage: Stage) -> Procedure[None]:
        """The whole run, from the first instruction screen to the last, as a generator."""
        raise NotImplementedError

    def analyse(self, events: list[Event]) -> Result:
        """Return keys for `result.json`, from the event log of a whole or an interrupted run."""
        return {}

    def texts(self) -> Iterable[Text]:
        """Return texts whose fonts are checked, and glyphs prepared, before the first frame."""
        return ()

    def sounds(self) -> Mapping[str, Path]:
        """Return sound files by the name that `Stage.play` takes."""
        return {}

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        """Return what to load before the first frame: each picture, and one of each kind."""
        return [*self.texts(), *patches_to_load(self.settings.rig.geometry)]

    def check_settings(self) -> list[str]:
        """Raise `InputError` for settings that cannot work; return cautions about the rest."""
        return []

    def run_needs(self) -> Needs:
        """Return what a run must arrange for this experiment."""
        return Needs()


class Companion(Generic[_E]):
    """A report, a simulation or a converter, which `protocols` finds beside its experiment."""

    def __init__(self, experiment: _E) -> None:
        self.experiment = experiment

    @property
    def settings(self: "Companion[Experiment[_S]]") -> _S:
        return self.experiment.settings
