"""The scotoma, the saccade task and scans with each real tracker back end."""

import re
from collections import deque

import numpy as np
import pytest
from scanning import BRIEF, scan


def dated(person):
    """The tracker's messages that carry a time."""
    found = (re.fullmatch(r"-?\d+ (.*)", text) for _, text in person.host.messages())
    return [match[1] for match in found if match]


def test_the_mask_follows_the_gaze_between_trials(seat):
    person = seat("trials.count=3", protocol="scotoma-acuity")
    person.host.gaze = lambda t_s: (340 + 20 * t_s, 470.0)

    def script():
        yield from person.calibrate()
        while (yield from person.start_trial()):
            yield from person.wait(20)
            yield from person.press("left")
            yield from person.wait(2)

    person.go(script())
    first, *_, last = person.logged("trial")
    scenes = person.scenes[first["onset_frame"] : last["frame"]]
    steps_px = np.diff([scene.stimuli[-1].center_px[0] for scene in scenes])
    assert (len(scenes) > 120, steps_px.max() < 0.6) == (True, True)
    assert [text for _, text in person.host.messages()].count("TRIAL_RESULT 0") >= 3


def test_after_set_up_a_scotoma_trial_is_repeated_when_the_participant_is_ready(seat):
    person = seat("trials.count=1", protocol="scotoma-acuity")

    def script():
        yield from person.calibrate()
        yield from person.start_trial()
        yield from person.press("e")
        yield from person.calibrate()
        yield from person.wait(300)
        assert "Space to go on" in person.text
        yield from person.start_trial()
        yield from person.wait(5)
        yield from person.press("left", "space")

    person.go(script())
    assert [trial["fault"] for trial in person.logged("trial")] == ["interrupted", None]


def test_a_failed_drift_check_is_not_passed_over_in_silence(seat):
    person = seat("gaze.drift_check_every=1", protocol="scotoma-acuity")
    person.host.gaze = lambda t_s: (900.0, 470.0)

    def script():
        yield from person.calibrate()
        yield from person.start_trial()
        yield from person.press("left")
        person.host.drift_results = deque([27])
        while "set-up" not in person.text:
            yield from person.press("space")
        yield from person.press("escape")
        yield from person.until("go on all the same")
        yield from person.press("space")

    assert "went on after this" in " ".join(person.go(script())["warnings"])


def test_the_step_and_the_jump_are_in_the_trackers_file(seat):
    person = seat(protocol="saccade-displacement")
    person.host.gaze = lambda t_s: (449.0, 480.0)

    def script():
        yield from person.calibrate()
        yield from person.start_trial()
        from_s = person.clock.now_s() + 0.2
        person.host.gaze = lambda t_s: (449 + 382 * np.clip((t_s - from_s) / 0.06, 0, 1), 480.0)
        yield from person.wait(60)
        yield from person.press("left")
        yield from person.wait(5)

    assert person.go(script())["trials"]["accepted"] == 1
    assert dated(person) == ["step", "jump"]


def test_a_scan_names_its_blocks_and_outlasts_a_silent_tracker(seat):
    person = seat(*BRIEF, "scan.pre_rest_s=2", protocol="retinotopy-flicker")

    def hiccup():
        person.host.silent = 1 < person.clock.now_s() - person.first_s < 3

    def script():
        yield from person.calibrate()
        yield from scan(person, each_frame=hiccup)
        yield from person.press("space", "space")

    result = person.go(script())
    assert dated(person) == ["block 0 rest", "block 1 flicker", "block 2 rest"]
    assert (result["complete"], person.logged("link_lost")) == (True, [])
    assert (person.samples["t_s"] > person.first_s + 4).sum() > 2000


@pytest.mark.parametrize("resumed", [False, True])
def test_scans_go_on_without_a_tracker_that_has_died(seat, resumed):
    changes = *BRIEF, 'sequence=["wedge-cw", "wedge-ccw"]'
    person = seat(*changes, protocol="retinotopy-wedge-cw")

    def script():
        yield from person.calibrate()
        yield from scan(person, each_frame=lambda: setattr(person.host, "cable_in", False))
        yield from person.until("go on without gaze")
        if not resumed:
            yield from person.press("backspace")
            yield from scan(person)
            yield from person.press("space", "space")

    result = person.go(script())
    if resumed:
        alone = seat(*changes, "gaze.use_tracker=false", protocol="retinotopy-wedge-cw")
        alone.host.close()
        rest = (_ for part in (scan(alone), alone.press("space", "space")) for _ in part)
        result = alone.run(alone.folder, rest, resume=True)
    assert [own["finished"] for own in result["scans"]] == [True, True]
    assert result["complete"]
