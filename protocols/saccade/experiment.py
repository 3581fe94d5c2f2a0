"""The saccade experiment, as the engine sees it."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...analysis.charts import Chart
from ...analysis.report.parts import Section
from ...engine.config.messages import validate
from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.experiment import Experiment, Progress
from ...engine.frame import Event, Procedure
from ...engine.recording.recorded import Recorded
from ...engine.slides import words_of
from ...engine.stage import Stage
from ...engine.stimuli import Text
from ...simulation.participant import Participant
from . import procedure, report
from .analysis import analyse
from .rules import conditions
from .settings import SaccadeSettings

# Finding the target, the saccade and the answer.
_USUAL_S = 1.3
_TRACKER_LAG_S = 0.004


class SaccadeExperiment(Experiment[SaccadeSettings]):
    settings_class = SaccadeSettings
    _resumes = True
    _gaze_contingent = True
    _onsets = ("step", "jump")

    def procedure(self, stage: Stage) -> Procedure[None]:
        return procedure.run(stage, self.settings)

    def analyse(self, events: list[Event]) -> dict[str, Any]:
        return analyse(self.settings.target, events)

    def texts(self) -> Iterable[Text]:
        return [words_of(self.settings, words) for _, words in self.settings.text if words]

    @property
    def _trials(self) -> int:
        return len(conditions(self.settings.target)) * self.settings.target.repeats

    @property
    def _trial_s(self) -> float:
        return sum(self.settings.target.fixation_s) / 2 + self.settings.target.pause_s + _USUAL_S

    def _wanted_keys(self) -> frozenset[str]:
        return frozenset(["left", "right"])

    def _check(self) -> list[str]:
        rig, table, rules = self.settings.rig, self.settings.target, self.settings.detection
        if self._trials > MAX_TRIALS:
            raise InputError(f"{self._trials} trials are more than the limit of {MAX_TRIALS}.")
        if rules.latency_s[0] >= rules.latency_s[1]:
            raise InputError("detection.latency_s: expected the shorter latency first.")
        if not rig.geometry.on_screen(
            [c.places_px(table, rig.geometry) for c in conditions(table)]
        ):
            raise InputError(
                f"target.step_deg = {table.step_deg:g} with its jumps leaves the screen. Make it "
                "shorter, or sit nearer."
            )
        flight_s = 0.021 + 0.0022 * table.step_deg
        needed_s = rules.duration_s + _TRACKER_LAG_S + 1 / rig.display.refresh_hz
        needed_s += rig.display.delay_ms / 1000
        if needed_s < 0.8 * flight_s:
            return []
        return [
            f"A saccade of {table.step_deg:g} deg lasts about {1000 * flight_s:.0f} ms, and the "
            f"jump may take {1000 * needed_s:.0f} ms to show. Expect many repeats, or use a longer "
            "target.step_deg."
        ]

    def _describe(self) -> list[tuple[str, str]]:
        table, rules = self.settings.target, self.settings.detection
        return [
            ("Step", f"{table.step_deg:g} deg, {table.direction}"),
            ("Jumps", f"{', '.join(f'{jump:g}' for jump in table.jumps_deg)} deg onward"),
            ("Saccade", f"{rules.threshold_deg_per_s:g} deg/s for {1000 * rules.duration_s:g} ms"),
            ("Trials", f"{self._trials}"),
            ("Length", f"about {max(1, round(self._trials * self._trial_s / 60))} min"),
        ]

    def _summarise(self, result: dict[str, Any]) -> list[str]:
        return report.summarise(result)

    def _progress(self, events: list[Event]) -> Progress:
        done = sum(bool(event.get("accepted")) for event in events)
        left_s = (self._trials - done) * self._trial_s
        return Progress(f"Trial {min(done + 1, self._trials)} of {self._trials}", left_s)

    def _live_charts(self, events: list[Event]) -> list[Chart]:
        return report.charts(self.analyse(events), events)

    def _sections(self, run: Recorded, result: dict[str, Any]) -> list[Section]:
        return report.sections(result, run.events)

    def _methods(self, result: dict[str, Any]) -> str:
        return report.methods(self.settings, result)

    def _simulate(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        from .observer import Observer, Traits

        return Observer(validate(Traits, observer, source, None), self.settings.rig.geometry, seed)


EXPERIMENT = SaccadeExperiment
