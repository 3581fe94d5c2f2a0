"""The saccade experiment, from its first instruction to its last."""

import math

from ...engine.frame import Event
from ...engine.gaze.saccades import SaccadeDetector
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Disc, Stimulus
from ...engine.study.screens import screen_text
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from .rules import Condition, conditions, measure_saccade, rejection_reason
from .settings import SaccadeSettings

# A run gives up after this many attempts for each planned trial, on average. Otherwise a rig that
# is too slow to show the jump in flight would keep its participant for ever.
MOST_TRIES_A_TRIAL = 4
# A shorter run is allowed as many attempts as one of this many trials.
_FEWEST_TRIALS_FOR_TRIES = 10
# The time for finding the target, on top of the time for which it must be fixated.
_FIXATION_PATIENCE_S = 10
# How long after the jump the saccade's end is waited for.
_LONGEST_SACCADE_S = 0.6
# How long `text.again` is shown after a rejected trial.
_HINT_S = 1.5


def run(stage: Stage, settings: SaccadeSettings) -> Procedure[None]:
    """Run every condition in shuffled order. A rejected trial comes again at the end."""
    table = settings.target
    text = settings.text
    rows = [{"side": side, "jump_deg": jump_deg} for side, jump_deg in conditions(table)]

    def trial(side: int, jump_deg: float) -> Procedure[Event]:
        rng = stage.rng(f"wait {stage.rows_so_far}")
        fixation_s = rng.uniform(min(table.fixation_s), max(table.fixation_s))
        return _trial(stage, settings, Condition(side, jump_deg), fixation_s)

    def pause(duration_s: float, *stimuli: Stimulus) -> Procedure[None]:
        """Show untimed frames, in which the tracker can be looked after."""
        for _ in range(max(1, math.ceil(duration_s * settings.rig.display.refresh_hz))):
            yield from stage.show(*stimuli)

    def after(row: Event) -> Procedure[None]:
        """Give a hint if the participant's eyes caused a rejection, and then pause."""
        # A late jump is the rig's fault, and not the participant's.
        if row["fault"] not in (None, "late_jump", "interrupted") and text.again:
            stage.play("error")
            yield from pause(_HINT_S, screen_text(settings, text.again))
        yield from pause(table.pause_s)

    # A dropped frame rejects no trial by itself: the time of the jump is measured.
    most_tries = MOST_TRIES_A_TRIAL * max(_FEWEST_TRIALS_FOR_TRIES, len(rows) * table.repeats)
    rules = Rules(spoilt_by=("interrupted",), tries=None, tries_in_all=most_tries, after=after)
    yield from stage.instruct(text.welcome, name="welcome")
    yield from stage.trials(trial, rows, table.repeats, rules=rules)
    stage.complete()
    yield from stage.instruct(text.end, name="end")


def _trial(
    stage: Stage, settings: SaccadeSettings, condition: Condition, fixation_s: float
) -> Procedure[Event]:
    """Step the target, displace it during the saccade, and ask which way it jumped.

    `fixation_s` is how long the target must be fixated before it steps. Return the trial's columns,
    whose `fault` is None or a key of `rules.REJECTION_REASONS`.
    """
    rig = settings.rig
    table = settings.target
    detection = settings.detection
    start, stepped, jumped = (
        Disc(at_px, table.size_deg * rig.geometry.px_per_deg(at_px), table.color)
        for at_px in condition.places_px(table, rig.geometry)
    )
    stage.fixate(start.center_px, tolerance_deg=table.tolerance_deg)
    timeout_s = _FIXATION_PATIENCE_S + fixation_s
    fixated = yield from stage.wait_gaze(
        (0, 0), table.tolerance_deg, fixation_s, show=start, timeout_s=timeout_s
    )
    if not fixated:
        return {"fault": "fixation"}

    detector = SaccadeDetector(
        rig, threshold_deg_per_s=detection.threshold_deg_per_s, duration_s=detection.duration_s
    )
    # Not judged, so that the photodiode's patch shows the jump alone.
    saccade = yield from stage.wait_saccade(
        present=stepped, timeout_s=_longest_latency_s(settings), judged=False, detector=detector
    )
    step = stage.latest_presentation
    stage.log("step", frame=step.onset.index, t_s=step.onset.t_s)
    if saccade is None:
        return {"fault": "no_saccade", "onset_s": step.onset.t_s, "onset_light_s": step.light_s}

    jump = yield from stage.show(jumped, timed=True, contingent=True)
    stage.log("jump")
    while saccade.end_s is None and stage.frame.t_s - jump.t_s < _LONGEST_SACCADE_S:
        yield from stage.show(jumped, timed=True, contingent=True)
    jump_light_s = jump.t_s + rig.display.delay_ms / 1000
    columns = measure_saccade(saccade, rig.geometry, condition.side, step.light_s, jump_light_s)
    fault = rejection_reason(columns, detection, table.step_deg)
    columns |= {"onset_s": step.onset.t_s, "jump_s": jump.t_s, "fault": fault}
    if fault not in (None, "late_jump"):
        return columns

    # Also after a late jump, so that the participant cannot tell which trials count.
    key = yield from stage.wait_keys("left", "right", present=jumped)
    assert key
    answered_right = key == "right"
    stepped_right = condition.side == 1
    return columns | {
        "answer": key.name,
        "onward": answered_right == stepped_right,
        "offset_s": stage.frame.t_s,
        "response_s": key.t_s - jump_light_s,
    }


def _longest_latency_s(settings: SaccadeSettings) -> float:
    """Return how long the step stays up: until a flip has come after the longest latency."""
    refresh_hz = settings.rig.display.refresh_hz
    _, longest_s = settings.detection.latency_s
    # The first flip after that latency, and then the frame that this flip begins.
    frames = math.floor(longest_s * refresh_hz) + 2
    return frames / refresh_hz
