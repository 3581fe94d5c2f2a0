"""From the first slide to the last."""

from ...engine.frame import Event, Frame, answer_among
from ...engine.gaze.saccades import SaccadeDetector
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Disc
from ...engine.study.screens import words_of
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from .rules import Condition, conditions, fault_of, measure
from .settings import SaccadeSettings

# A rig that is too slow for this must not keep its participant for ever.
MOST_TRIES_A_TRIAL = 4
_FIXATION_PATIENCE_S = 10
_LONGEST_SACCADE_S = 0.6
_HINT_S = 1.5


def run(stage: Stage, settings: SaccadeSettings) -> Procedure[None]:
    table, text = settings.target, settings.text
    rows = [{"side": side, "jump_deg": jump_deg} for side, jump_deg in conditions(table)]

    def trial(side: int, jump_deg: float) -> Procedure[Event]:
        wait_s = stage.rng(f"wait {stage.rows_so_far}").uniform(
            min(table.fixation_s), max(table.fixation_s)
        )
        return _trial(stage, settings, Condition(side, jump_deg), wait_s)

    def after(row: Event) -> Procedure[None]:
        # A late jump is the rig's fault, and not the participant's.
        if row["fault"] not in (None, "late_jump", "interrupted") and text.again:
            stage.play("error")
            yield from stage.hold(_HINT_S, words_of(settings, text.again))
        yield from stage.hold(table.pause_s)

    # A late frame spoils nothing by itself: the time of the jump is measured.
    most = MOST_TRIES_A_TRIAL * max(10, len(rows) * table.repeats)
    rules = Rules(spoilt_by=("interrupted",), tries=None, tries_in_all=most, after=after)
    yield from stage.slide("welcome", words_of(settings, text.welcome))
    yield from stage.trials(trial, rows, table.repeats, rules=rules)
    stage.complete()
    yield from stage.slide("end", words_of(settings, text.end))


def _trial(
    stage: Stage, settings: SaccadeSettings, condition: Condition, wait_s: float
) -> Procedure[Event]:
    rig, table, rules = settings.rig, settings.target, settings.detection
    geometry, delay_s = rig.geometry, rig.display.delay_ms / 1000
    start, stepped, jumped = (
        Disc(at_px, table.size_deg * geometry.px_per_deg(at_px), table.color)
        for at_px in condition.places_px(table, geometry)
    )
    detector = SaccadeDetector(
        rig, threshold_deg_per_s=rules.threshold_deg_per_s, duration_s=rules.duration_s
    )

    def show(target: Disc) -> Procedure[Frame]:
        return stage.show(target, timed=True, marked=target is jumped, contingent=True)

    gate = stage.fixate(start.center_px, table.tolerance_deg * geometry.px_per_deg(start.center_px))
    began_s = steady_s = stage.frame.t_s
    interruptions = stage.interruptions
    while stage.frame.t_s - steady_s < wait_s:
        frame = yield from stage.show(start, contingent=True)
        detector.feed(stage.gaze.unread())
        if stage.interruptions > interruptions:
            began_s, steady_s, interruptions = frame.t_s, frame.t_s, stage.interruptions
        if not gate.fixating:
            steady_s = frame.t_s
            if frame.t_s - began_s > _FIXATION_PATIENCE_S:
                return {"fault": "fixation"}

    step_s = (yield from show(stepped)).t_s
    stage.log("step")
    while not (found := detector.feed(stage.gaze.unread())):
        if stage.frame.t_s - step_s > rules.latency_s[1]:
            return {"fault": "no_saccade", "onset_s": step_s, "onset_light_s": step_s + delay_s}
        yield from show(stepped)

    saccade, jump = found[0], (yield from show(jumped))
    stage.log("jump")
    while saccade.end_s is None and stage.frame.t_s - jump.t_s < _LONGEST_SACCADE_S:
        detector.feed(stage.gaze.unread())
        yield from show(jumped)
    trial = measure(saccade, geometry, condition.side, step_s + delay_s, jump.t_s + delay_s)
    trial |= {
        "onset_s": step_s,
        "jump_s": jump.t_s,
        "fault": fault_of(trial, rules, table.step_deg),
    }
    if trial["fault"] not in (None, "late_jump"):
        return trial

    # Also after a late jump, so that the participant cannot tell which trials count.
    while not (key := answer_among(stage.frame.key_events, ("left", "right"))):
        yield from stage.show(jumped, marked=True)
    return trial | {
        "answer": key.name,
        "onward": (key.name == "right") == (condition.side == 1),
        "offset_s": stage.frame.t_s,
        "response_s": key.t_s - trial["jump_light_s"],
    }
