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

# The time allowed for a gaze sample to arrive from the tracker.
_TRACKER_LAG_S = 0.004
# A saccade lasts this base, and this much more for each degree of its size (Carpenter 1988).
_SACCADE_BASE_S = 0.021
_SACCADE_S_PER_DEG = 0.0022
# There is a warning unless the jump can show within this proportion of the saccade.
_SAFE_FLIGHT_PROPORTION = 0.8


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
        """Raise `InputError` if the protocol cannot be run. Warn if jumps may show too late."""
        rig = self.settings.rig
        table = self.settings.target
        rules = self.settings.detection
        if (count := trial_count(table)) > MAX_TRIALS:
            raise InputError(f"{count} trials are more than the limit of {MAX_TRIALS}.")
        shortest_latency_s, longest_latency_s = rules.latency_s
        if shortest_latency_s >= longest_latency_s:
            raise InputError("detection.latency_s: expected the shorter latency first.")
        places_px = [condition.places_px(table, rig.geometry) for condition in conditions(table)]
        if not rig.geometry.on_screen(places_px):
            raise InputError(
                f"target.step_deg = {table.step_deg:g} with its jumps leaves the screen. Make it "
                "shorter, or sit nearer."
            )
        flight_s = _SACCADE_BASE_S + _SACCADE_S_PER_DEG * table.step_deg
        # From the saccade's onset to the jump's light: detection, a frame, and the display's delay.
        needed_s = rules.duration_s + _TRACKER_LAG_S + 1 / rig.display.refresh_hz
        needed_s += rig.display.delay_ms / 1000
        if needed_s < _SAFE_FLIGHT_PROPORTION * flight_s:
            return []
        return [
            f"A saccade of {table.step_deg:g} deg lasts about {1000 * flight_s:.0f} ms, and the "
            f"jump may take {1000 * needed_s:.0f} ms to show. Expect many repeats, or use a longer "
            "target.step_deg."
        ]

    def run_needs(self) -> Needs:
        return Needs(
            gaze="contingent",
            keys=frozenset(["left", "right"]),
            onsets=("step", "jump"),
            resumes=True,
        )


EXPERIMENT = SaccadeExperiment
