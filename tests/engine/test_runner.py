"""The trial runner, as a lab's procedure uses it, in the real loop on a virtual clock."""

import csv
import re
from collections import Counter

import numpy as np
import pytest
from blindspot_engine import Bullseye, Disc, Experiment
from blindspot_engine.engine.errors import InputError, InputWarning
from blindspot_engine.engine.recording.events import ENGINE_EVENTS
from blindspot_engine.engine.study.trials import Rules
from scripted import Person, Tracker

AT_PX, FRAME_S = (-300, 0), 1 / 85
FIXATION, TARGET = Bullseye(AT_PX, 20), Disc((200, 0), 10)


def seated(procedure, *overrides, tracker=None):
    person = Person(*overrides, tracker=tracker)
    person.experiment = Experiment(person.experiment.settings)
    person.experiment.procedure = procedure
    return person


def flash(stage, **_):
    yield from stage.wait_fixation(FIXATION, duration_s=0.1)
    yield from stage.present(FIXATION, TARGET, duration_s=0.1)
    key = yield from stage.wait_keys("left", "right", show=[FIXATION], timeout_s=1)
    return {"answer": key and key.name, "rt_s": key and key.rt_s}


def one_flash(rows):
    def procedure(stage):
        stage.fixate(AT_PX, 40)
        rows.append((yield from stage.trial(lambda **_: flash(stage), side="a")))

    return procedure


def until_target(person):
    while not (person.scenes and person.target):
        yield


def answering(person, trials=10**6):
    for _ in range(trials):
        while not person.target:
            yield from person.press("space") if person.text else person.wait(1)
        yield from person.wait(20)
        yield from person.press("left")
    yield from person.wait(3)


def test_a_presentation_lasts_whole_frames_and_leaves_no_gap(tmp_path):
    rows, times_s = [], []

    def procedure(stage):
        def trial():
            yield from stage.present(FIXATION, duration_s=0.05)
            yield from stage.present(
                lambda t_s: times_s.append(t_s) or TARGET, duration_s=0.1, marker=3
            )

        rows.append((yield from stage.trial(trial)))

    person = seated(procedure)
    person.run(tmp_path, person.wait(100))
    assert [scene.stimuli for scene in person.scenes] == [(FIXATION,)] * 4 + [(TARGET,)] * 8 + [()]
    assert times_s == pytest.approx(np.arange(8) * FRAME_S)
    assert rows[0]["onset_frame"] == 4
    assert rows[0]["offset_s"] - rows[0]["onset_s"] == pytest.approx(8 * FRAME_S)


@pytest.mark.parametrize("after", [3, 30], ids=["during the stimulus", "after it"])
def test_response_times_count_from_the_light(tmp_path, after):
    rows = []
    person = seated(one_flash(rows), "rig.display.delay_ms=10")

    def script():
        yield from until_target(person)
        yield from person.wait(after)
        yield from person.press("x", "right")
        yield from person.wait(100)

    person.run(tmp_path, script())
    assert (rows[0]["side"], rows[0]["answer"], rows[0]["accepted"]) == ("a", "right", True)
    assert rows[0]["rt_s"] == pytest.approx((after + 1) * FRAME_S - 0.01)


@pytest.mark.parametrize("keys", [(), ("left", "right")], ids=["none", "two at once"])
def test_no_answer_times_out(tmp_path, keys):
    rows = []
    person = seated(one_flash(rows))

    def script():
        yield from until_target(person)
        yield from person.wait(20)
        for key in keys:
            person.inputs.press(key)
        yield from person.wait(200)

    person.run(tmp_path, script())
    assert rows[0]["answer"] is None


def look_away(person, tracker):
    tracker.look_away(int(person.clock.now_s() * 1000) + 3)


def stall(person, tracker):
    person.stall_s = 0.02


def lose_focus(person, tracker):
    person.inputs.set_focus(focused=False)
    person.inputs.set_focus(focused=True)


def recalibrate(person, tracker):
    person.inputs.press("e")


@pytest.mark.parametrize("frame", [2, 7], ids=["in the middle", "on the last frame"])
@pytest.mark.parametrize(
    ("mishap", "fault"),
    [
        (look_away, "fixation"),
        (stall, "late_frame"),
        (lose_focus, "focus"),
        (recalibrate, "interrupted"),
    ],
)
def test_a_spoilt_trial_is_logged_and_run_again(tmp_path, mishap, fault, frame):
    rows, tracker = [], Tracker(latency_s=0.025)
    person = seated(one_flash(rows), tracker=tracker)

    def script():
        yield from until_target(person)
        yield from person.wait(frame)
        mishap(person, tracker)
        yield from person.wait(500)

    person.run(tmp_path, script())
    logged = [(trial["accepted"], trial["fault"]) for trial in person.logged("trial")]
    assert (logged, rows[0]["accepted"]) == ([(False, fault), (True, None)], True)


def test_a_recalibration_before_the_stimulus_spoils_nothing(tmp_path):
    tracker = Tracker()
    person = seated(one_flash([]), tracker=tracker)
    person.run(
        tmp_path,
        (
            yield_
            for part in (person.wait(3), person.press("e"), person.wait(200))
            for yield_ in part
        ),
    )
    assert ([trial["fault"] for trial in person.logged("trial")], tracker.calibrations) == (
        [None],
        2,
    )


def test_a_trial_that_never_works_is_given_up_with_a_warning(tmp_path):
    rows = []
    person = seated(one_flash(rows))
    person.draw_s = 0.015
    result = person.run(tmp_path, person.wait(5000))
    assert (result["complete"], result["trials"]) == (True, {"accepted": 0, "repeated": 5})
    assert (rows[0]["accepted"], rows[0]["fault"]) == (False, "late_frame")
    assert any("given up" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    "conditions",
    [
        {"tilt": [-4.5, 45], "side": ["l", "r"]},
        [{"tilt": tilt, "side": side} for tilt in (-4.5, 45) for side in "lr"],
        "conditions.csv",
    ],
    ids=["factors", "rows", "file"],
)
def test_each_repeat_has_every_condition_and_a_spoilt_one_comes_later(lab, conditions):
    (lab / "conditions.csv").write_text("tilt;side\n-4,5;l\n-4,5;r\n45;l\n45;r\n")
    shown, rows = [], []

    def procedure(stage):
        def trial(tilt, side):
            shown.append((tilt, side))
            yield from stage.present(TARGET, duration_s=0.02)
            return {"fault": "too_soon"} if len(shown) == 1 else {}

        rows.extend((yield from stage.trials(trial, conditions, repeats=3)))

    person = seated(procedure)
    person.run(lab / "run", person.wait(500))
    every = [(-4.5, "l"), (-4.5, "r"), (45, "l"), (45, "r")]
    assert [sorted(shown[n : n + 4]) for n in (0, 4, 8)] == [every] * 3
    assert shown[12:] == shown[:1]
    assert shown[:4] != shown[4:8]
    assert Counter((row["tilt"], row["side"]) for row in rows) == dict.fromkeys(every, 3)


def test_a_resumed_run_passes_over_what_is_done_and_rebuilds_its_state(tmp_path):
    levels = []

    def procedure(stage):
        level = 0
        stage.fixate(AT_PX, 40)
        for block in "ab":
            yield from stage.instruct(f"Block {block}")
            stage.log("block", name=block)
            for _ in range(3):
                row = yield from stage.trial(lambda **_: flash(stage), level=level, at=(1, 2.5))
                level += row["answer"] == "left"
                yield from stage.present(FIXATION, duration_s=0.02)
        levels.append(level)

    person = seated(procedure)
    person.run(tmp_path, answering(person, 4))
    person = seated(procedure)
    assert person.run(tmp_path, answering(person), resume=True)["complete"]
    assert levels == [6]
    assert [trial["level"] for trial in person.logged("trial")] == list(range(6))
    assert [slide["text"] for slide in person.logged("slide")] == ["Block a", "Block b", "Block b"]
    assert len(person.logged("block")) == 2
    assert sum(TARGET in scene.stimuli for scene in person.scenes) == 2 * 8


def test_a_trial_that_was_spoilt_before_the_interruption_is_still_owed(tmp_path):
    rows = []
    person = seated(one_flash(rows))

    def script():
        yield from until_target(person)
        person.stall_s = 0.02
        yield from answering(person, 1)

    person.run(tmp_path, script())
    assert ([trial["fault"] for trial in person.logged("trial")], rows) == (["late_frame"], [])
    person = seated(one_flash(rows))
    person.run(
        tmp_path,
        (_ for part in (until_target(person), answering(person)) for _ in part),
        resume=True,
    )
    assert [trial["accepted"] for trial in person.logged("trial")] == [False, True]


def test_resuming_gives_no_feedback_on_trials_that_are_done(tmp_path):
    told = []

    def feedback(row):
        told.append(row["number"])
        yield from ()

    def procedure(stage):
        for number in range(3):
            yield from stage.trial(lambda **_: flash(stage), Rules(after=feedback), number=number)

    person = seated(procedure)
    person.run(tmp_path, answering(person, 2))
    person = seated(procedure)
    person.run(tmp_path, answering(person), resume=True)
    assert told == [0, 1, 2]


def test_an_answer_between_trials_is_the_same_after_resuming(tmp_path):
    def procedure(stage):
        key = yield from stage.wait_keys("1", "2")
        yield from stage.trials(lambda **_: flash(stage), {"group": [key.name]}, repeats=2)

    person = seated(procedure)
    person.run(
        tmp_path, (_ for part in (person.press("x", "2"), answering(person, 1)) for _ in part)
    )
    person = seated(procedure)
    person.run(tmp_path, answering(person), resume=True)
    assert [trial["group"] for trial in person.logged("trial")] == ["2", "2"]


def test_a_procedure_that_leads_elsewhere_is_not_resumed(tmp_path):
    def of(side):
        return lambda stage: stage.trials(lambda **_: flash(stage), {"side": [side]}, 2)

    person = seated(of("a"))
    person.run(tmp_path, answering(person, 1))
    person = seated(of("b"))
    with pytest.raises(InputError, match="side = a where its protocol leads to b"):
        person.run(tmp_path, answering(person), resume=True)


def test_a_replaced_gate_goes_on_telling_the_truth(tmp_path):
    tracker, said = Tracker(), []

    def procedure(stage):
        old = stage.fixate(AT_PX, 40)
        yield from stage.wait_fixation(duration_s=0.1)
        new, tracker.at_px = stage.fixate((300, 0), 40), (300, 0)
        yield from stage.wait_fixation(duration_s=0.1)
        said.extend([old.fixating, old.held(stage.frame.t_s - 0.05, stage.frame.t_s), new.fixating])

    person = seated(procedure, tracker=tracker)
    person.run(tmp_path, person.wait(100))
    assert said == [False, False, True]


def test_a_procedure_may_use_any_name_for_its_records(tmp_path):
    def procedure(stage):
        for name in sorted(ENGINE_EVENTS):
            stage.log(name, own=1)
        while True:
            yield from stage.show()

    person = seated(procedure)
    person.experiment.analyse = lambda events: {"own": [e["event"] for e in events if "own" in e]}
    result = person.run(tmp_path, person.wait(3))
    assert (result["complete"], result["resumed"]) == (False, [])
    assert result["own"] == sorted(ENGINE_EVENTS)


def test_a_key_is_stamped_when_it_is_read(tmp_path):
    def procedure(stage):
        while True:
            yield from stage.show(contingent=True)

    person = seated(procedure, tracker=Tracker())
    person.run(tmp_path, (_ for part in (person.wait(50), person.press("x")) for _ in part))
    key, swaps_s = person.logged("key")[0], np.load(tmp_path / "frames.npy")["t_s"]
    assert 0.7 * FRAME_S < key["t_s"] - swaps_s[key["frame"]] < FRAME_S


def forgets(stage):
    stage.present(TARGET, duration_s=0.1)
    yield from stage.show()


def forgets_in_a_loop(stage):
    while True:
        stage.show(TARGET)


def forgets_everywhere(stage):
    stage.instruct("Hello")


def forgets_in_a_trial(stage):
    yield from stage.trial(lambda: stage.wait_keys("a") and {})


def forgets_from(stage):
    yield stage.show(TARGET)


@pytest.mark.parametrize(
    ("procedure", "lines_down"),
    [
        (forgets, 1),
        (forgets_in_a_loop, 2),
        (forgets_everywhere, 1),
        (forgets_in_a_trial, 1),
        (forgets_from, 1),
    ],
)
def test_a_forgotten_yield_from_is_an_error_with_its_line(tmp_path, procedure, lines_down):
    person, line = seated(procedure), procedure.__code__.co_firstlineno + lines_down
    with pytest.raises(InputError, match=rf"test_runner.py, line {line}: .*`yield from"):
        person.run(tmp_path, person.wait(10))
    assert '"trial"' not in (tmp_path / "journal.jsonl").read_text()


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda stage: stage.present(TARGET, duration_s=0.005), "at least one frame"),
        (lambda stage: stage.present(TARGET, duration_s=1, marker=256), "from 1 to 255"),
        (lambda stage: stage.wait_keys("Left"), "in lower case"),
        (lambda stage: stage.wait_keys(["left", "right"]), "one name"),
        (lambda stage: stage.wait_keys("e"), "for the operator"),
        (lambda stage: stage.trial(dict, frame=1), "cannot be named frame"),
        (lambda stage: stage.trial(dict, target=TARGET), "a Disc cannot be saved"),
        (lambda stage: stage.trial(lambda: True), "returned a bool"),
        (lambda stage: stage.trial(lambda a: {"a": 2}, a=1), "a label and a result named a"),
        (lambda stage: stage.trial(lambda: stage.trial(dict)), "cannot hold another"),
        (lambda stage: stage.trials(dict, {"side": "left"}), "expected a list"),
        (lambda stage: stage.trials(dict, []), "expected factors"),
        (lambda stage: stage.trials(dict, [{}], repeats=0), "at least 1"),
    ],
)
def test_a_slip_in_a_procedure_is_refused_in_words(tmp_path, step, words):
    person = seated(step)
    with pytest.raises(InputError, match=re.escape(words)):
        person.run(tmp_path, person.wait(10))


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda stage, rig: stage.rng("side").random(), "gave the same numbers"),
        (lambda stage, rig: rig.frames(0.004), "is no frame"),
    ],
)
def test_what_was_allowed_and_is_doubtful_works_with_a_warning(tmp_path, slip, words):
    def procedure(stage):
        for _ in range(3):
            yield from stage.show()
            stage.log("trial", value=slip(stage, person.experiment.settings.rig))

    person = seated(procedure)
    with pytest.warns(InputWarning, match=words):
        result = person.run(tmp_path, person.wait(10))
    with (tmp_path / "trials.csv").open() as file:
        assert len({row["value"] for row in csv.DictReader(file)}) == 1
    assert sum(words in warning for warning in result["warnings"]) == 1


def test_a_procedure_that_ends_on_a_stimulus_does_not_leave_it_up(tmp_path):
    person = seated(lambda stage: stage.present(TARGET, duration_s=2 * FRAME_S))
    person.run(tmp_path, person.wait(10))
    assert [scene.stimuli for scene in person.scenes] == [(TARGET,), (TARGET,), ()]
