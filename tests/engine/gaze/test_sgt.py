"""What is particular to SimpleGazeTracker."""

from contextlib import closing

import numpy as np
import pytest
from blindspot_engine.calibration.tracker.kinds import make_tracker
from blindspot_engine.calibration.tracker.targets import hidden_jumps
from blindspot_engine.engine.errors import InputError
from fake_sgt import Server
from tracked import Tracked


def verdicts(person, *steps):
    person.go(frame for step in steps for frame in step)
    return [(event["good"], event["text"]) for event in person.logged("calibration")]


@pytest.mark.parametrize("key", "cv")
@pytest.mark.parametrize("seen", [3, 8])
def test_a_small_error_at_a_few_targets_is_not_good(lab, seen, key):
    person = Tracked(lab, Server)
    person.host.sees_target, person.host.errors_px = lambda number: number < seen, "0.1,0.2"
    person.host.calibrated = True
    ((good, text),) = verdicts(person, person.measure(key), person.leave())
    assert (good, f"{seen} of 9 targets" in text) == (False, True)


@pytest.mark.parametrize("nan", ["nan", "-nan", "-nan(ind)"])
def test_no_samples_fail_the_calibration_and_not_the_link(lab, nan):
    person = Tracked(lab, Server)
    person.host.sees_target, person.host.nan = lambda number: False, nan
    ((good, text),) = verdicts(person, person.calibrate())
    assert (good, "failed" in text) == (False, True)


def test_a_calibration_broken_off_is_known_to_replace_the_last(lab):
    person = Tracked(lab, Server)
    partly = person.press("c", "space"), person.wait(250), person.leave()
    ((good, text),) = verdicts(person, person.measure(), *partly, person.leave())
    assert (person.host.fitted_targets, good, "replaced" in text) == (2, False, True)


def test_the_camera_is_live_again_at_the_menu(lab):
    person, shown = Tracked(lab, Server), []

    def script():
        for key in "cv":
            yield from person.measure(key)
            shown.append(person.host.plot_shown)

    person.go(script())
    assert shown == [False, False]


@pytest.mark.parametrize("pattern", ["HV5", "HV9", "HV13"])
def test_validation_keeps_out_of_the_blind_spot_too(lab, pattern):
    person = Tracked(lab, Server, f"gaze.calibration={pattern}")
    person.go(person.measure("v"))
    geometry = person.experiment.settings.rig.geometry
    asked = [call[1].split(",")[:2] for call in person.host.calls if call[0] == "getValSample"]
    points_px = np.array([geometry.from_top_left((float(x), float(y))) for x, y in asked])
    assert (
        hidden_jumps(points_px, geometry, person.experiment.run_needs().viewing.blind_deg[-1]) == 0
    )


@pytest.mark.parametrize("ending", ["last trial", "set-up"])
def test_the_last_messages_reach_the_file(lab, ending):
    person = Tracked(lab, Server)

    def in_set_up():
        yield from person.border()
        yield from person.press("e")
        yield from person.until("set-up")
        raise KeyboardInterrupt

    if ending == "set-up":
        with pytest.raises(KeyboardInterrupt):
            person.go(in_set_up())
    else:
        person.go(person.whole())
    texts = [text.split()[0] for _, text in person.host.messages()]
    assert texts.count("TRIALID") == texts.count("TRIAL_RESULT") >= 4


def test_binocular_mode_is_refused_when_the_left_eye_is_covered(lab):
    person = Tracked(lab, Server)
    person.host.binocular, person.host.left_gaze = True, None
    with pytest.raises(InputError, match="monocular"):
        person.go(person.calibrate())


def test_binocular_mode_serves_the_left_eye_alone(lab):
    person = Tracked(lab, Server, "eye=left")
    person.host.binocular, person.host.gaze = True, lambda t_s: None
    person.go(person.calibrate())
    assert set(person.samples["x_px"]) == {-635}


@pytest.mark.parametrize("gaze", [None, (48211, 39107), (-9000, 480)])
def test_gaze_far_off_the_screen_is_lost(lab, gaze):
    person = Tracked(lab, Server, protocol="scotoma-acuity")
    person.host.binocular, person.host.gaze = True, lambda t_s: gaze
    person.go(person.calibrate())
    assert len(person.samples) > 20
    assert np.isnan(person.samples["x_px"]).all()


def test_a_long_stall_is_a_gap_and_not_a_lost_link(lab):
    person = Tracked(lab, Server)
    person.host.calibrated, clock = True, person.clock
    tracker, _ = make_tracker(person.loaded.tracker, clock)
    with closing(person.host), closing(tracker):
        tracker.connect()
        tracker.start()
        clock.wait_until(clock.now_s() + 3)
        assert (len(tracker.poll(clock.now_s())) > 100, tracker.fault) == (True, None)
        assert tracker.gaps == 1
