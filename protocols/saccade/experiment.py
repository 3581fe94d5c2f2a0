"""The saccade experiment, as the engine sees it."""

from collections.abc import Iterable

from ...engine.config.table import MAX_TRIALS
from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Stimulus, Text
from ...engine.study.experiment import Experiment, Needs
from ...engine.study.screens import screen_text
from ...engine.study.stage import Stage
from . import procedure
from .analysis import analyse
from .rules import conditions, trial_count
from .settings import SaccadeSettings

_TRACKER_LAG_S = 0.004


class SaccadeExperiment(Experiment[SaccadeSettings]):
    """Displaces a target during the saccade to it, and asks which way it went."""

    settings_class = SaccadeSettings

    def procedure(self, stage: Stage) -> Procedure[None]:
        return procedure.run(stage, self.settings)

    def analyse(self, events: list[Event]) -> Result:
        return analyse(self.settings.target, events)

    def texts(self) -> Iterable[Text]:
        return [screen_text(self.settings, words) for _, words in self.settings.text if words]

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        return self.texts()

    def check_settings(self) -> list[str]:
        rig = self.settings.rig
        table = self.settings.target
        rules = self.settings.detection
        if (count := trial_count(table)) > MAX_TRIALS:
            raise InputError(f"{count} trials are more than the limit of {MAX_TRIALS}.")
        if rules.latency_s[0] >= rules.latency_s[1]:
            raise InputError("detection.latency_s: expected the shorter latency first.")
        if not rig.geometry.on_screen(
            [c.places_px(table, rig.geometry) for c in conditions(table)]
        ):
            raise InputError(
                f"target.step_deg = {table.step_deg:g} with its jumps leaves the screen. Make it "
                "shorter, or sit nearer."
            )
        # The duration of a saccade of that size (Carpenter 1988).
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

    def run_needs(self) -> Needs:
        return Needs(
            "contingent", keys=frozenset(["left", "right"]), onsets=("step", "jump"), resumes=True
        )


EXPERIMENT = SaccadeExperiment
