"""How rarely the operator's window works."""

from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import Text
from blindspot_engine.session.watch.pace import Pace
from blindspot_engine.session.watch.painter import Painter


def test_a_picture_is_redrawn_when_it_changes_or_has_stood_for_long():
    pace = Pace()
    looks = [("a", 0), ("a", 0.1), ("b", 0.2), ("b", 2.1), ("b", 2.3)]
    drawn = [pace.redraws(Scene((Text((0, 0), words),)), now_s) for words, now_s in looks]
    assert drawn == [True, False, True, False, True]


def test_charts_wait_for_the_end_of_a_timed_stimulus_but_not_of_a_whole_scan():
    pace = Pace()
    looks = [(0, False), (0.5, False), (5, True), (6, False), (20, True), (22, True)]
    begun = [pace.charts(now_s, timed=timed) for now_s, timed in looks]
    assert begun == [True, False, False, True, False, True]


def test_charts_that_were_put_off_are_painted_later_and_keys_ask_for_none():
    painted = []
    painter = Painter(lambda events: painted.append(len(events)) or [])
    keys = [{"event": "key"}, {"event": "key_release"}]
    painter.latest(keys)
    painter.latest([*keys, {"event": "trial"}], lambda: False)
    painter.latest([*keys, {"event": "trial"}, *keys])
    painter.close()
    assert painted == [5]
