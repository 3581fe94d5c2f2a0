"""When a frame is late, and what that and a glance do to the trial around it."""

import pytest
from blindspot_engine.engine.frame import Frame
from blindspot_engine.engine.gaze.gate import OpenGate
from blindspot_engine.engine.loop.dropped import DroppedFrames
from blindspot_engine.engine.loop.presentation import Presentation, TrialJudge


@pytest.mark.parametrize(
    ("periods", "count", "late"),
    [
        pytest.param(1.15, 1, False, id="on time by the driver"),
        pytest.param(1.0, 2, True, id="the driver counts a miss"),
        pytest.param(1.25, 1, True, id="adaptive sync skips no count"),
        pytest.param(1.45, None, False, id="our stamp is slow"),
        pytest.param(1.55, None, True, id="too slow for a stamp"),
        pytest.param(2.0, None, True, id="a whole refresh"),
    ],
)
def test_one_interval(periods, count, late):
    dropped = DroppedFrames(100)
    assert not dropped.is_late(0, count and 0)
    assert dropped.is_late(periods / 100, count) == late


def faults(shown, late=None, gate=None, delay_s=0.0, *, stamp_is_sound=False):
    """Of a trial at 100 Hz, with a stimulus on each frame that `shown` marks with an x."""
    judge = TrialJudge()
    judge.reset(in_trial=True)
    for index, mark in enumerate(shown):
        if mark != "x":
            judge.close()
        elif not judge.showing:
            judge.open(Presentation(gate=gate or OpenGate(), delay_s=delay_s))
        judge.note(Frame(index, index / 100, late=index == late), stamp_is_sound=stamp_is_sound)
    return judge.faults()


@pytest.mark.parametrize(("stamp_is_sound", "first"), [(False, [1]), (True, [])])
def test_a_late_frame_spoils_a_trial_from_any_onset_to_its_offset(stamp_is_sound, first):
    found = [faults("-xx---xx--", late, stamp_is_sound=stamp_is_sound) for late in range(10)]
    assert [late for late in range(10) if found[late] == ["late_frame"]] == [*first, 2, 3, 6, 7, 8]


class Glance(OpenGate):
    def __init__(self, at_s):
        self.at_s = at_s

    def held(self, start_s, end_s):
        return not start_s <= self.at_s <= end_s


@pytest.mark.parametrize(("at_s", "found"), [(0.045, ["fixation"]), (0.055, [])])
def test_the_gate_holds_until_the_light_is_off(at_s, found):
    assert faults("-xx---", gate=Glance(at_s), delay_s=0.02) == found
