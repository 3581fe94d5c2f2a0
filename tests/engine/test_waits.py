"""Presentations and the waits for a response, in the real loop on a virtual clock at 85 Hz."""

import copy
import json
from itertools import chain, groupby

import numpy as np
import pyglet
import pytest
from blindspot_engine import Bullseye, Disc, Experiment, Noise, Patch, SaccadeDetector
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.engine.io.keys import KEY_NAMES
from blindspot_engine.engine.study.responses import Key
from blindspot_engine.engine.system.keyboard import name_key
from scripted import Person, Tracker

AT_PX, FRAME_S = (-300, 0), 1 / 85
MARK, TARGET, OTHER = Bullseye(AT_PX, 20), Disc((200, 0), 10), Disc((0, 100), 30)
PAPER = Geometry((1280, 960), (40, 30), 57)


class Sitting(Person):
    """Runs `trial(stage)` so many times, after `stage.fixate` and a moment's fixation."""

    def __init__(self, trial, *overrides, trials=1, between=lambda: None, tracker=None):
        super().__init__(*overrides, tracker=tracker)

        def procedure(stage):
            stage.fixate(AT_PX, 40)
            yield from stage.wait_fixation(duration_s=0.1)
            for _ in range(trials):
                between()
                yield from stage.trial(lambda: trial(stage))

        self.experiment = Experiment(self.experiment.settings)
        self.experiment.procedure = procedure

    def rows(self, folder, *acts):
        self.result = self.run(folder, chain(*acts, self.wait(3000)))
        assert self.result["complete"]
        return self.logged("trial")

    def until(self, stimulus, later=0):
        """The frame that shows it first, or so many frames after that."""
        while not (self.scenes and stimulus in self.scenes[-1].stimuli):
            yield
        yield from self.wait(later)

    def do(self, act):
        act()
        yield

    def frames_with(self, stimulus):
        runs = groupby(self.scenes, lambda scene: stimulus in scene.stimuli)
        return [len(list(scenes)) for shown, scenes in runs if shown]


def answered(key):
    return {"key": key, "rt_s": key.rt_s if key else None}


def test_timed_frames_do_not_move_the_origin_of_the_reaction_time(tmp_path):
    def trial(stage):
        yield from stage.present(TARGET, duration_s=0.1)
        yield from stage.show()
        for _ in range(17):
            yield from stage.show(MARK, timed=True)
        return answered((yield from stage.wait_keys("a")))

    person = Sitting(trial)
    (row,) = person.rows(tmp_path, person.until(TARGET, 50), person.press("a"))
    assert row["rt_s"] == pytest.approx(50 * FRAME_S)


def test_timed_frames_alone_are_still_a_presentation(tmp_path):
    def trial(stage):
        for _ in range(17):
            yield from stage.show(TARGET, timed=True)
        return answered((yield from stage.wait_keys("a")))

    person = Sitting(trial)
    (row,) = person.rows(tmp_path, person.until(TARGET, 5), person.press("a"))
    found = row["rt_s"], row["offset_s"] - row["onset_s"]
    assert found == pytest.approx((5 * FRAME_S, 17 * FRAME_S))


def test_a_present_ends_with_its_last_frame_whatever_follows(tmp_path):
    def trial(stage):
        yield from stage.present(TARGET, duration_s=8 * FRAME_S, marker=1)
        for _ in range(30):
            yield from stage.show(MARK, timed=True)

    (row,) = Sitting(trial).rows(tmp_path)
    assert row["offset_s"] - row["onset_s"] == pytest.approx(8 * FRAME_S)


def test_a_trial_that_only_starts_late_is_not_rejected(tmp_path):
    def trial(stage):
        yield from stage.present(MARK, duration_s=0.5)
        yield from stage.present(TARGET, duration_s=0.1)

    person = Sitting(
        trial, trials=5, between=lambda: person.clock.wait_until(person.clock.now_s() + 0.03)
    )
    rows = person.rows(tmp_path)
    assert [(row["accepted"], row["late_frames"]) for row in rows] == [(True, 0)] * 5
    assert (person.frames_with(TARGET), person.result["timing"]["late_frames"]) == ([8] * 5, 5)


def test_a_frame_that_is_dropped_between_two_presentations_counts_once(tmp_path):
    def trial(stage):
        yield from stage.present(MARK, duration_s=4 * FRAME_S)
        yield from stage.present(TARGET, duration_s=0.1)

    person = Sitting(trial)
    stall = person.do(lambda: setattr(person, "stall_s", 0.02))
    first, _ = person.rows(tmp_path, person.until(MARK, 3), stall)
    assert (first["fault"], first["late_frames"]) == ("late_frame", 1)
    assert person.result["timing"]["late_frames"] == 1


@pytest.mark.parametrize("how", ["show", "present"])
def test_a_time_out_is_a_whole_number_of_frames(tmp_path, how):
    def trial(stage):
        key = yield from stage.wait_keys("q", timeout_s=0.2, **{how: [TARGET]})
        yield from stage.show()
        return answered(key)

    person = Sitting(trial, trials=30)
    assert {row["key"] for row in person.rows(tmp_path)} == {None}
    assert person.frames_with(TARGET) == [17] * 30


def test_time_counts_in_frames_while_a_key_is_awaited(tmp_path):
    noise = Patch((8, 0), 2, Noise(0.2, seed=1, update_hz=85))
    person = Sitting(lambda stage: stage.wait_keys("q", show=[noise], timeout_s=2))
    present, rng = person.present, np.random.default_rng(1)
    person.present = lambda scene: present(scene) + rng.normal(0, 0.00005)
    person.rows(tmp_path)
    patterns = [str(scene.stimuli) for scene in person.scenes if scene.stimuli]
    assert len(set(patterns)) == len(patterns) == 170


def test_a_key_from_before_the_light_is_no_response(tmp_path):
    def trial(stage):
        yield from stage.present(TARGET, duration_s=0.1)
        return answered((yield from stage.wait_keys("a", "b")))

    person = Sitting(trial, "rig.display.delay_ms=30")
    early, late = person.press("a"), chain(person.wait(20), person.press("b"))
    (row,) = person.rows(tmp_path, person.until(TARGET, 2), early, late)
    assert (row["key"], row["rt_s"]) == ("b", pytest.approx(23 * FRAME_S - 0.03))


def test_a_second_press_is_no_response_to_the_next_question(tmp_path):
    def trial(stage):
        yield from stage.present(TARGET, duration_s=0.2)
        first = yield from stage.wait_keys("a", "b")
        return {"keys": [first, (yield from stage.wait_keys("a", "b", timeout_s=0.2))]}

    person = Sitting(trial)
    (row,) = person.rows(tmp_path, person.until(TARGET, 3), person.press("a", "b"))
    assert row["keys"] == ["a", None]


@pytest.mark.parametrize("frame", range(1, 8))
@pytest.mark.parametrize("frames", [1, 3])
def test_a_loop_of_short_waits_misses_no_key(tmp_path, frame, frames):
    def trial(stage):
        for n in range(20):
            moving = [TARGET, Disc(np.array([n, 0.0]), 5)]
            if key := (yield from stage.wait_keys("a", show=moving, timeout_s=frames * FRAME_S)):
                return answered(key)

    person = Sitting(trial)
    assert person.rows(tmp_path, person.until(TARGET, frame), person.press("a"))[0]["key"] == "a"


def test_space_counts_as_soon_as_an_instruction_is_in_the_journal(tmp_path):
    person = Sitting(lambda stage: stage.instruct("Go"))
    person.care.observe = lambda event: event["event"] == "slide" and person.inputs.press("space")
    assert len(person.rows(tmp_path)) == 1


def test_each_list_of_trials_has_an_order_of_its_own(tmp_path):
    def procedure(stage):
        def trial(n):
            yield from stage.show()

        for _ in range(2):
            yield from stage.trials(trial, {"n": range(8)})

    person = Sitting(None)
    person.experiment.procedure = procedure
    order = [row["n"] for row in person.rows(tmp_path)]
    assert sorted(order[:8]) == sorted(order[8:])
    assert order[:8] != order[8:]


def test_a_presentation_lasts_until_the_response_and_no_earlier_one_counts(tmp_path):
    def trial(stage):
        yield from stage.present(OTHER, duration_s=0.1)
        return answered(
            (
                yield from stage.wait_keys(
                    "a", "b", show=[lambda t_s: MARK], present=[TARGET], marker=7
                )
            )
        )

    person = Sitting(trial, "rig.display.delay_ms=5")
    acts = person.until(OTHER, 3), person.press("a"), person.until(TARGET, 30), person.press("b")
    (row,) = person.rows(tmp_path, *acts)
    assert (row["key"], row["rt_s"]) == ("b", pytest.approx(30 * FRAME_S - 0.005))
    assert row["offset_s"] - row["onset_s"] == pytest.approx(31 * FRAME_S)
    shown = person.scenes[row["onset_frame"] :]
    assert (shown[0].stimuli, shown[0].timed, shown[31].stimuli) == ((MARK, TARGET), True, (MARK,))
    assert [(one["code"], one["frame"]) for one in person.logged("marker")] == [
        (7, row["onset_frame"])
    ]


def glance(person, tracker):
    tracker.look_away(int(person.clock.now_s() * 1000) + 3, 20)


def stall(person, tracker):
    person.stall_s = 0.02


@pytest.mark.parametrize(
    ("options", "mishap", "fault"),
    [
        ({}, glance, "fixation"),
        ({}, stall, "late_frame"),
        ({"judged": False}, glance, None),
        ({"judged": False}, stall, None),
        ({"contingent": True}, glance, None),
        ({"contingent": True}, stall, "late_frame"),
    ],
)
@pytest.mark.parametrize("step", ["present", "wait_keys"])
def test_what_can_reject_a_presentation(tmp_path, step, options, mishap, fault):
    def trial(stage):
        yield from stage.wait_fixation(duration_s=0.1)
        if step == "present":
            yield from stage.present(TARGET, duration_s=0.2, **options)
        else:
            yield from stage.wait_keys("a", present=TARGET, timeout_s=0.2, **options)

    tracker = Tracker()
    person = Sitting(trial, tracker=tracker)
    rows = person.rows(
        tmp_path, person.until(TARGET, 4), person.do(lambda: mishap(person, tracker))
    )
    assert rows[0]["fault"] == fault


def test_fixation_is_not_checked_in_timed_frames_that_follow_the_gaze(tmp_path):
    def trial(stage):
        for _ in range(17):
            yield from stage.show(TARGET, timed=True, contingent=True)

    tracker = Tracker()
    person = Sitting(trial, tracker=tracker)
    rows = person.rows(
        tmp_path, person.until(TARGET, 4), person.do(lambda: glance(person, tracker))
    )
    assert [row["fault"] for row in rows] == [None]


def test_feedback_moves_no_time_and_does_not_light_the_patch(tmp_path):
    def trial(stage):
        yield from stage.present(OTHER, duration_s=0.1, judged=False)
        yield from stage.present(TARGET, duration_s=8 * FRAME_S)
        yield from stage.present(OTHER, duration_s=0.1, judged=False, marker=9)
        return answered((yield from stage.wait_keys("a")))

    person = Sitting(trial)
    (row,) = person.rows(tmp_path, person.until(TARGET, 4), person.press("a"))
    found = row["rt_s"], row["offset_s"] - row["onset_s"]
    assert found == pytest.approx((4 * FRAME_S, 8 * FRAME_S))
    assert [scene.stimuli for scene in person.scenes if scene.marked] == [(TARGET,)] * 8


def test_set_up_breaks_into_a_presentation_that_waits_for_a_response(tmp_path):
    def trial(stage):
        return answered((yield from stage.wait_keys(present=TARGET)))

    tracker = Tracker()
    person = Sitting(trial, tracker=tracker)
    acts = person.until(TARGET, 4), person.press("e"), person.wait(5)
    counts = []
    count = person.do(lambda: counts.append(tracker.calibrations))
    rows = person.rows(tmp_path, *acts, count, person.press("a"), person.wait(9), person.press("a"))
    assert (counts, [row["fault"] for row in rows]) == ([2], ["interrupted", None])


def test_a_contingent_stimulus_gets_fresh_gaze_in_degrees(tmp_path):
    tracker, places = Tracker(), []

    def trial(stage):
        def at_gaze(t_s):
            places.append((stage.gaze.position_deg, person.clock.now_s() - stage.frame.t_s))
            return [Patch(stage.gaze.position_deg, 1), None]

        tracker.at_px = tuple(PAPER.to_px((4, -2), AT_PX))
        yield from stage.present(at_gaze, duration_s=0.5, contingent=True)

    person = Sitting(trial, tracker=tracker)
    assert person.rows(tmp_path)[0]["accepted"]
    assert places[-1][0] == pytest.approx((4, -2))
    assert places[-1][1] > 0.7 * FRAME_S
    assert person.scenes[-2].stimuli[0].center_px == pytest.approx(tracker.at_px, abs=1)


def saccade_to(person, tracker, to_px, after_s=0.0):
    """One of 40 ms. Returns the time of its start."""
    first_ms = int((person.clock.now_s() + after_s) * 1000) + 2
    for n, point in enumerate(np.linspace(tracker.at_px, to_px, 41)[:-1]):
        tracker.away[first_ms + n] = tuple(point)
    tracker.away |= dict.fromkeys(range(first_ms - 2000, first_ms), tracker.at_px)
    tracker.at_px = to_px
    return first_ms / 1000


@pytest.mark.parametrize("how", ["present", "before"])
def test_a_saccade_is_returned_in_flight_and_gets_its_end_later(tmp_path, how):
    tracker, starts_s = Tracker(), []

    def trial(stage):
        if how == "before":
            yield from stage.present(TARGET, duration_s=0.3, contingent=True)
        saccade = yield from stage.wait_saccade(present=TARGET if how == "present" else None)
        in_flight = saccade.end_s is None
        yield from stage.present(OTHER, duration_s=0.1, judged=False)
        return {"rt_s": saccade.rt_s, "in_flight": in_flight, "end_px": saccade.end_px}

    person = Sitting(trial, tracker=tracker)
    go = person.do(lambda: starts_s.append(saccade_to(person, tracker, (200, 0))))
    (row,) = person.rows(tmp_path, person.until(TARGET, 17), go)
    assert row["rt_s"] == pytest.approx(starts_s[0] - row["onset_s"], abs=0.005)
    assert (row["accepted"], row["in_flight"], row["end_px"]) == (True, how == "present", [200, 0])


@pytest.mark.parametrize("why", ["earlier", "too slow"])
def test_a_saccade_that_does_not_count_leaves_the_wait_to_time_out(tmp_path, why):
    tracker = Tracker()

    def trial(stage):
        strict = SaccadeDetector(person.experiment.settings.rig, threshold_deg_per_s=900)
        yield from stage.present(OTHER, duration_s=0.2, contingent=True)
        detector = strict if why == "too slow" else None
        found = yield from stage.wait_saccade(present=TARGET, timeout_s=0.4, detector=detector)
        return {"found": bool(found)}

    person = Sitting(trial, tracker=tracker)
    go = person.do(lambda: saccade_to(person, tracker, (200, 0)))
    (row,) = person.rows(tmp_path, person.until(OTHER if why == "earlier" else TARGET, 5), go)
    assert (row["found"], person.frames_with(TARGET)) == (False, [34])


def test_a_saccade_that_ended_one_wait_does_not_end_the_next(tmp_path):
    def trial(stage):
        yield from stage.wait_gaze(PAPER.to_deg((200, 0), AT_PX), 2, 0.1, present=[TARGET])
        return {"back": bool((yield from stage.wait_saccade(timeout_s=0.2)))}

    tracker = Tracker()
    person = Sitting(trial, tracker=tracker)
    go = person.do(lambda: saccade_to(person, tracker, (200, 0)))
    assert not person.rows(tmp_path, person.until(TARGET, 5), go)[0]["back"]


def test_gaze_must_stay_at_its_place(tmp_path):
    tracker, starts_s = Tracker(), []
    there_px = tuple(PAPER.to_px((10.5, 3), AT_PX))

    def trial(stage):
        look = yield from stage.wait_gaze((10, 3), 1, 0.2, present=[TARGET])
        return {"rt_s": look.rt_s, "point_deg": look.point_deg, "ended_s": stage.frame.t_s}

    person = Sitting(trial, tracker=tracker)
    visit = person.do(
        lambda: tracker.look_away(int(person.clock.now_s() * 1000) + 3, 150, there_px)
    )
    go = person.do(lambda: starts_s.append(saccade_to(person, tracker, there_px)))
    (row,) = person.rows(tmp_path, person.until(TARGET, 5), visit, person.wait(30), go)
    arrived_s = starts_s[0] + 0.04 * 9 / 10.5
    assert row["rt_s"] == pytest.approx(arrived_s - row["onset_s"], abs=0.002)
    assert row["ended_s"] - arrived_s == pytest.approx(0.2 + FRAME_S / 2, abs=FRAME_S)
    assert (row["accepted"], row["point_deg"]) == (True, pytest.approx([10.5, 3], abs=0.03))


@pytest.mark.parametrize(
    ("step", "tracked", "words"),
    [
        (lambda stage: stage.wait_saccade(), False, "needs a gaze source"),
        (lambda stage: stage.wait_gaze((0, 0), 1), False, "needs a gaze source"),
        (lambda stage: stage.wait_gaze((60, 0), 1), True, "off the screen"),
        (lambda stage: stage.wait_gaze((0, 0), 0), True, "expected a radius"),
        (lambda stage: stage.wait_keys("a", marker=1), True, "needs present="),
        (lambda stage: stage.wait_keys("a", timeout_s=float("nan")), True, "timeout_s = nan"),
        (lambda stage: stage.wait_keys("spcae"), True, "cannot end.*Did you mean space"),
        (lambda stage: stage.wait_keys("trigger"), True, "cannot end.*trigger_keys"),
        (lambda stage: stage.wait_keys("byte_3"), True, "cannot end.*has a port"),
        (lambda stage: stage.present(iter([TARGET]), duration_s=1), True, "Write \\* before"),
        (lambda stage: stage.show(lambda t_s: TARGET), True, "take a function of time"),
    ],
)
def test_a_wait_that_cannot_work_is_refused_in_words(tmp_path, step, tracked, words):
    with pytest.raises(InputError, match=words):
        Sitting(step, tracker=Tracker() if tracked else None).rows(tmp_path)


@pytest.mark.parametrize("given", [[MARK, TARGET], lambda t_s: [MARK, (TARGET, None)]])
def test_a_list_of_stimuli_is_shown(tmp_path, given):
    def trial(stage):
        yield from stage.present(given, duration_s=FRAME_S)
        yield from stage.wait_keys(show=[given], timeout_s=FRAME_S)
        yield from stage.show([MARK, TARGET])

    person = Sitting(trial)
    person.rows(tmp_path)
    assert [scene.stimuli for scene in person.scenes if scene.stimuli] == [(MARK, TARGET)] * 3


@pytest.mark.parametrize(
    ("asked", "pressed", "name"),
    [
        ("return", "enter", "enter"),
        ("enter", "return", "enter"),
        (1, "1", "1"),
        (np.int64(2), "2", "2"),
        ("trigger", "5", "trigger"),
        ("trigger", "add", "trigger"),
        ("5", "5", "5"),
    ],
)
def test_a_key_equals_the_name_that_was_waited_for(tmp_path, asked, pressed, name):
    def trial(stage):
        key = yield from stage.wait_keys(asked, show=TARGET)
        return {
            "name": key.name,
            "equal": [key == asked, key in {str(asked)}, key.name == str(asked)],
        }

    person = Sitting(trial, 'rig.box.trigger_keys="5+"')
    (row,) = person.rows(tmp_path, person.until(TARGET, 3), person.press("x", pressed))
    assert (row["name"], row["equal"]) == (name, [True] * 3)


def test_a_frame_has_enter_under_both_names(tmp_path):
    def trial(stage):
        while not (keys := (yield from stage.show(TARGET)).keys):
            pass
        return {
            "found": ["enter" in keys, "return" in keys, "return" in stage.frame.held],
            "keys": keys,
        }

    person = Sitting(trial)
    (row,) = person.rows(tmp_path, person.until(TARGET, 3), person.press("enter"))
    assert (row["found"], row["keys"]) == ([True] * 3, ["enter"])


def test_a_key_can_be_copied_and_stored():
    key = copy.deepcopy(Key("left", 0.25, 3.0))
    assert (key.name, key.rt_s, key.t_s, json.dumps(key)) == ("left", 0.25, 3.0, '"left"')


def test_every_key_that_a_window_can_name_is_listed(monkeypatch):
    monkeypatch.setitem(pyglet.options, "shadow_window", value=False)
    from pyglet.window import key

    symbols = (key.symbol_string(symbol).lower() for symbol in key._key_names)
    assert {name_key(one, None, shifted=False).name for one in symbols} - {*KEY_NAMES} == set()
