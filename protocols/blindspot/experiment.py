"""The blind spot experiment, as the engine sees it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...analysis.charts import Chart
from ...analysis.imported import Imported
from ...analysis.report.parts import Section
from ...engine.config.messages import validate
from ...engine.config.rig import Rig
from ...engine.experiment import Experiment, Progress, Viewing
from ...engine.frame import Event, Procedure
from ...engine.recording.recorded import Recorded
from ...engine.stage import Stage
from ...engine.stimuli import Line, NoiseEllipse, Stimulus, Text
from ...simulation.participant import Participant
from . import feasibility, norms, report
from .adaptive.start import Start
from .analysis import analyse
from .charts import live_charts
from .describe import describe, summarise
from .paths import BorderSection
from .plan import make_plan
from .procedure import map_blind_spot
from .progress import progress
from .screen import Layout
from .settings import BlindSpotSettings
from .trial import TrialScreen

_FOLDER = Path(__file__).parent


class BlindSpotExperiment(Experiment[BlindSpotSettings]):
    settings_class = BlindSpotSettings
    _trial_ends = ("trial", "path")
    _resumes = True

    def __init__(self, settings: BlindSpotSettings) -> None:
        self.plan = make_plan(settings)
        super().__init__(self.plan.settings)

    def procedure(self, stage: Stage) -> Procedure[None]:
        screen = TrialScreen(self.plan, stage)
        return map_blind_spot(screen, BorderSection(screen), self._start()[0])

    def _start(self) -> tuple[Start, list[str]]:
        if not self.settings.earlier_run:
            return Start.population(self.plan.side), []
        from .adaptive.earlier import start_from_run

        return start_from_run(self.settings)

    def analyse(self, events: list[Event]) -> dict[str, Any]:
        return analyse(self.plan, events)

    def texts(self) -> Iterable[Text]:
        return Layout(self.plan).fixed_texts()

    def sounds(self) -> Mapping[str, Path]:
        return {"prompt": Path(self.settings.text.prompt_sound or _FOLDER / "did_you_see_it.wav")}

    def _stimuli(self) -> Iterable[Stimulus]:
        return [*self.texts(), NoiseEllipse((0, 0), (8, 8), 2, 0), Line((0, 0), (4, 4), 1)]

    def _wanted_keys(self) -> frozenset[str]:
        return frozenset(["left", "right"])

    def _check(self) -> list[str]:
        return feasibility.check(self.plan) + self._start()[1]

    def _describe(self) -> list[tuple[str, str]]:
        return describe(self.plan)

    def _summarise(self, result: dict[str, Any]) -> list[str]:
        return summarise(result)

    def _viewing(self) -> Viewing:
        guesses = tuple(norms.reach_deg(self.plan.side, spread_sd) for spread_sd in (2, 1, 0))
        return Viewing(self.settings.eye, self.plan.fixation_px, guesses)

    def _progress(self, events: list[Event]) -> Progress:
        return progress(self.plan, events)

    def _live_charts(self, events: list[Event]) -> list[Chart]:
        return live_charts(self.plan, events)

    def _sections(self, run: Recorded, result: dict[str, Any]) -> list[Section]:
        return report.sections(self.plan, result)

    def _methods(self, result: dict[str, Any]) -> str:
        return report.methods(self.plan, result)

    def _export_legacy(self, run: Recorded, result: dict[str, Any]) -> dict[str, str]:
        from .legacy.export import export_block

        return export_block(self.plan, run, result)

    @classmethod
    def _group(cls, results: list[dict[str, Any]], tables: list[Path]) -> list[Section]:
        from .group import group_sections

        return group_sections(results, tables)

    @classmethod
    def _import(cls, path: Path, rig: Rig | None) -> Imported | None:
        from .legacy.block import import_block
        from .legacy.config import import_config

        return import_config(path, rig) or import_block(path, rig)

    def _simulate(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        from .observer.behaviour import Observer
        from .observer.traits import Traits, truth

        settings, traits = self.settings, validate(Traits, observer, source, None)
        return Observer(
            traits,
            self.plan.geometry,
            eye=settings.eye,
            round_trips=settings.border.round_trips,
            seed=seed,
            truth=truth(traits, settings.eye, settings.staircase),
        )

    def _rehearse(self, observer: Mapping[str, Any], source: str, seed: int) -> dict[str, Any]:
        from .observer.scores import score_rehearsal

        return score_rehearsal(self.plan, self._start()[0], observer, source, seed)

    def _expectations(self, rows: list[dict[str, Any]]) -> list[str]:
        from .observer.scores import expectations

        return expectations(rows)


EXPERIMENT = BlindSpotExperiment
