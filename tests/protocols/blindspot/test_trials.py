"""The yes/no trial: its timing, the gate, repeats, and the operator's keys."""

import gc
import math
import sys
from collections import Counter

import pytest
from blindspot_engine.engine.gaze.buffer import SampleBuffer
from blindspot_engine.engine.recording.folder import read_frames
from scripted import FOUR_TRIALS, Person, Tracker


def disturbed(person, folder, disturb, times=1):
    """Run with the first presentations disturbed. Return each one's fault and fate."""

    def script():
        yield from person.border()
        for _ in range(times):
            yield from person.start_trial()
            yield from disturb()
            yield from person.answer(seen=True)
        yield from person.trials(lambda target: False)

    result = person.run(folder, script())
    return result, [(trial["fault"], trial["accepted"]) for trial in person.logged("trial")]


CLEAN = [(None, True)] * 4


@pytest.mark.slow
@pytest.mark.parametrize("latency_s", [0, 0.025])
@pytest.mark.parametrize(
    ("rule", "bad_px", "length_ms"),
    [
        ("every_sample", (-300, 49), 1),
        ("noise_tolerant", (-300, 49), 4),
        ("noise_tolerant", (math.nan, math.nan), 1),
    ],
)
@pytest.mark.parametrize(
    ("ms_from_onset", "rejected"), [(3, True), (205, True), (399, True), (402, False)]
)
def test_the_briefest_bad_gaze_between_two_frames(
    tmp_path, latency_s, rule, bad_px, length_ms, ms_from_onset, rejected
):
    tracker = Tracker(latency_s)
    person = Person(*FOUR_TRIALS, f"gaze.fixation_rule={rule}", tracker=tracker)

    def disturb():
        tracker.look_away(round(1000 * person.clock.now_s()) + ms_from_onset, length_ms, bad_px)
        yield

    result, trials = disturbed(person, tmp_path, disturb)
    assert trials == ([("fixation", False), *CLEAN] if rejected else CLEAN)
    assert result["trials"] == {"accepted": 4, "repeated": int(rejected)}
    assert result["staircases"][0]["seen"] == [not rejected]
    assert result["fixation_check"]["rules"] == [rule]


@pytest.mark.parametrize("ms_from_onset", range(388, 401))
def test_a_stray_sample_rejects_no_trial_even_as_the_newest_of_a_frame(tmp_path, ms_from_onset):
    tracker = Tracker()
    person = Person(*FOUR_TRIALS, tracker=tracker)

    def disturb():
        tracker.look_away(round(1000 * person.clock.now_s()) + ms_from_onset, 1, (600, 400))
        yield

    assert disturbed(person, tmp_path, disturb)[1] == CLEAN


@pytest.mark.parametrize(("ms_from_onset", "rejected"), [(-28, True), (-33, False)])
def test_the_gate_reaches_30_ms_before_onset(tmp_path, ms_from_onset, rejected):
    # Samples this late were not yet known when Space was accepted.
    tracker = Tracker(latency_s=0.045)
    person = Person(*FOUR_TRIALS, tracker=tracker)

    def disturb():
        tracker.look_away(round(1000 * person.clock.now_s()) + ms_from_onset - 4)
        yield

    assert disturbed(person, tmp_path, disturb)[1][0][1] != rejected


@pytest.mark.parametrize("silent_frames", [6, 60])
def test_a_tracker_that_falls_silent_rejects_the_trial(tmp_path, silent_frames):
    tracker = Tracker()
    person = Person(*FOUR_TRIALS, tracker=tracker)

    def disturb():
        tracker.silent = True
        yield from person.wait(silent_frames)
        tracker.silent = False

    assert disturbed(person, tmp_path, disturb)[1] == [("fixation", False), *CLEAN]


def test_an_overrun_rejects_the_trial(tmp_path):
    person = Person(*FOUR_TRIALS, tracker=Tracker(), ring=SampleBuffer(16))

    def disturb():
        person.stall_s = 0.015
        yield

    assert disturbed(person, tmp_path, disturb)[1] == [("fixation", False), *CLEAN]
    assert len(person.logged("gaze_overrun")) == 1


def test_space_waits_for_fixation(tmp_path):
    tracker = Tracker()
    person = Person(*FOUR_TRIALS, tracker=tracker)

    def script():
        yield from person.border()
        tracker.at_px = (0, 0)
        yield from person.press(*["space"] * 5)
        tracker.at_px = (-300, 0)
        yield from person.press("space", "space")
        assert not any(scene.timed for scene in person.scenes)
        yield from person.press("space")

    person.run(tmp_path, script())
    assert person.scenes[-1].timed


@pytest.mark.parametrize(("frame", "repeated"), [(1, True), (34, True), (35, False)])
def test_a_late_frame_repeats_the_trial(tmp_path, frame, repeated):
    person = Person(*FOUR_TRIALS)

    def disturb():
        yield from person.wait(frame - 1)
        person.stall_s = 0.015

    result, trials = disturbed(person, tmp_path, disturb)
    assert trials == ([("late_frame", False), *CLEAN] if repeated else CLEAN)
    assert result["timing"]["late_frames"] == 1
    onset = person.logged("trial")[0]["onset_frame"]
    assert read_frames(tmp_path)["late"].nonzero()[0].tolist() == [onset + frame]


def test_repeats_for_lost_focus_are_bounded_and_reported(tmp_path):
    person = Person(*FOUR_TRIALS, "max_timing_repeats=2")

    def disturb():
        person.inputs.set_focus(focused=False)
        person.inputs.set_focus(focused=True)
        yield

    result, trials = disturbed(person, tmp_path, disturb, times=3)
    assert trials == [("focus", False), ("focus", False), ("focus", True), *CLEAN[1:]]
    assert "1 of the trials used had" in result["warnings"][0]


def test_broken_fixation_is_never_accepted(tmp_path):
    tracker = Tracker()
    person = Person(*FOUR_TRIALS, "max_timing_repeats=0", tracker=tracker)

    def disturb():
        tracker.look_away(round(1000 * person.clock.now_s()) + 100)
        person.stall_s = 0.015
        yield

    assert disturbed(person, tmp_path, disturb, times=5)[1] == [("fixation", False)] * 5 + CLEAN


@pytest.mark.parametrize("audible", [True, False])
def test_prompt_answer_and_pause(tmp_path, audible):
    person = Person(*FOUR_TRIALS, audible=audible)

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.press(*["right"] * 34)
        yield from person.wait(17)
        assert (person.bullseye, "Did you see it?" in person.text) == (None, not audible)
        yield from person.press("left")
        yield from person.wait(33)
        assert person.scenes[-1].stimuli == ()
        yield
        assert person.bullseye

    person.run(tmp_path, script())
    (trial,) = person.logged("trial")
    assert (trial["seen"], trial["response_s"]) == (False, pytest.approx(0.2))
    assert trial["offset_s"] - trial["onset_s"] == pytest.approx(0.4)
    assert [at for name, at in person.sounds if name == "prompt"] == [trial["onset_frame"] + 34]


def test_a_missing_answer_is_asked_for_beside_the_bullseye(tmp_path):
    person = Person(*FOUR_TRIALS)

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.wait(5 * 85)

    person.run(tmp_path, script())
    assert "Did you see it?" in person.text
    assert person.scenes[-1].stimuli[0].center_px == (-300, 0)


def test_d_and_e_wait_for_the_end_of_the_stimulus(tmp_path):
    tracker = Tracker()
    person = Person(*FOUR_TRIALS, tracker=tracker)

    def disturb():
        yield from person.press("d", "e")
        yield from person.wait(32)
        assert (tracker.calibrations, person.scenes[-1].overlay) == (1, ())
        yield from person.wait(3)
        assert tracker.calibrations == 2
        assert "Staircase 1 of 4" in person.scenes[-1].overlay[0].text
        yield from person.press("d")
        assert person.scenes[-1].overlay == ()

    assert disturbed(person, tmp_path, disturb)[1] == [("interrupted", False), *CLEAN]


def test_no_collection_or_import_while_a_stimulus_is_timed(tmp_path):
    person = Person(*FOUR_TRIALS)
    timed = []

    def disturb():
        while person.scenes[-1].timed:
            timed.append((gc.isenabled(), len(sys.modules)))
            yield

    disturbed(person, tmp_path, disturb)
    assert timed == [(False, timed[0][1])] * 35
    assert gc.isenabled()


def order_of(folder, key, *overrides):
    person = Person(*overrides)

    def script():
        yield from person.border()
        yield from person.trials(lambda target: False)

    person.run(folder, script())
    return [trial[key] for trial in person.logged("trial")]


def test_staircases_in_turn_or_interleaved(tmp_path):
    three_each = (*FOUR_TRIALS, "staircase.min_trials=3")
    assert order_of(tmp_path / "a", "vertex", *three_each) == sorted([0, 1, 2, 3] * 3)
    mixed = order_of(tmp_path / "b", "vertex", *three_each, "staircase.order=interleaved")
    rounds = [mixed[:4], mixed[4:8], mixed[8:]]
    assert [sorted(one) for one in rounds] == [[0, 1, 2, 3]] * 3
    assert rounds[0] != rounds[1]


def test_the_seed_fixes_a_balanced_order(tmp_path):
    short = ("staircase.enabled=false", "scaling.steps=4", "scaling.repeats=3")
    first, again, other = (
        order_of(tmp_path / name, "scale", *short, f"seed={seed}")
        for name, seed in (("a", 5), ("b", 5), ("c", 6))
    )
    assert first == again != other
    assert Counter(first) == {0.6: 3, 0.8: 3, 1.0: 3, 1.2: 3}
