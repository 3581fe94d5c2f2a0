"""The scotoma experiment, as the engine sees it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.charts import Chart
from ...analysis.report.parts import Section
from ...engine.config.messages import validate
from ...engine.errors import InputError
from ...engine.experiment import Experiment, Progress
from ...engine.frame import Event, Procedure
from ...engine.geometry import extent
from ...engine.recording.recorded import Recorded
from ...engine.stage import Stage
from ...engine.stimuli import Stimulus, Text
from ...simulation.participant import Participant
from . import group, panel, procedure, report, tasks
from .analysis import accepted, performance, viewed_in_run
from .mask import Scotoma
from .settings import ScotomaSettings

_USUAL_S = {"acuity": 2.0, "search": 5.0, "gabor": 2.0}


class ScotomaExperiment(Experiment[ScotomaSettings]):
    settings_class = ScotomaSettings
    _resumes = True
    _gaze_contingent = True

    @cached_property
    def scotoma(self) -> Scotoma:
        return Scotoma(self.settings)

    def procedure(self, stage: Stage) -> Procedure[None]:
        return procedure.run(stage, self.settings, self.scotoma)

    def texts(self) -> Iterable[Text]:
        return [text for text in procedure.texts(self.settings).values() if text.text]

    def _stimuli(self) -> Iterable[Stimulus]:
        sample = tasks.display(self.settings, 0.5, np.random.default_rng(0))
        return [*self.texts(), *sample.items, self.scotoma.at((0, 0))]

    def _wanted_keys(self) -> frozenset[str]:
        return frozenset(["left", "right", "up", "down"])

    def _check(self) -> list[str]:
        return tasks.check(self.settings) + self.scotoma.cautions

    def _describe(self) -> list[tuple[str, str]]:
        settings, (width, height) = self.settings, self.scotoma.size_deg
        x, y = self.scotoma.center_deg
        shape = f"the contour of {settings.mask.map}" if settings.mask.map else "an ellipse"
        return [
            ("Task", report.TITLES[settings.task].lower()),
            (
                "Mask",
                f"{shape}, {width:.3g} x {height:.3g} deg, at ({x:.3g}, {y:.3g}) from the gaze",
            ),
            ("Trials", f"{settings.trials.count}"),
            ("Length", f"about {max(1, round(self._left_s(0) / 60))} min"),
        ]

    def _left_s(self, done: int) -> float:
        table = self.settings.trials
        return (table.count - done) * (_USUAL_S[self.settings.task] + table.pause_s)

    def _summarise(self, result: dict[str, Any]) -> list[str]:
        found = result["oculomotor"]
        return report.summarise(result) + (panel.metrics_lines(found) if found else [])

    def _progress(self, events: list[Event]) -> Progress:
        done, count = len(accepted(events)), self.settings.trials.count
        return Progress(f"Trial {min(done + 1, count)} of {count}", self._left_s(done))

    def _live_charts(self, events: list[Event]) -> list[Chart]:
        return [report.chart(performance(self.settings, events), events)]

    def _analyse(self, run: Recorded) -> dict[str, Any]:
        result, viewed = performance(self.settings, run.events), viewed_in_run(self.settings, run)
        found, warnings = (None, []) if viewed.unfit else viewed.measure()
        return result | {
            "mask_size_deg": extent(viewed.outline_deg),
            "oculomotor": found,
            "warnings": result["warnings"] + warnings,
        }

    def _sections(self, run: Recorded, result: dict[str, Any]) -> list[Section]:
        title, viewed = report.TITLES[self.settings.task], viewed_in_run(self.settings, run)
        own = Section(title, " ".join(report.summarise(result)), [report.chart(result, run.events)])
        if viewed.unfit:
            return [own]
        return [own, panel.metrics_section(viewed, result["oculomotor"], "Oculomotor metrics")]

    def _methods(self, result: dict[str, Any]) -> str:
        return report.methods(self.settings, result["mask_size_deg"], result["trials"]["accepted"])

    @classmethod
    def _group(cls, results: list[dict[str, Any]], tables: list[Path]) -> list[Section]:
        if tables:
            raise InputError(f"{tables[0]}: give another lab's samples to `gaze metrics`.")
        viewed = [viewed_in_run(r["settings"], Recorded(Path(r["folder"]))) for r in results]
        warnings = [f"{r['folder']}: {words}" for r in results for words in r["warnings"]]
        return [
            Section("", warnings=warnings + group.doubts(viewed)),
            *group.sections(viewed, [own.measure()[0] for own in viewed]),
        ]

    def _simulate(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        from .observer import Observer, Traits

        return Observer(validate(Traits, observer, source, None), self.settings, seed)


EXPERIMENT = ScotomaExperiment
