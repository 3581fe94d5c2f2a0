"""What every real tracker must do, through the real loop and a whole blind spot run."""

import re
from itertools import chain

import numpy as np
import pytest
from blindspot_engine.engine.errors import InputError
from blindspot_engine.session.doctor import check_tracker
from fake_sgt import Server
from tracked import Tracked


def stored_ms(person):
    tracker_ms = person.samples["tracker_ms"]
    return tracker_ms[np.isfinite(tracker_ms)].tolist()


def test_every_sample_is_stored_once_in_order_and_on_our_clock(seat):
    person = seat()
    # Gaze that tells the time at which it was sampled.
    person.host.gaze = lambda t_s: (340 + 2 * t_s, 470.0)
    result = person.go(person.whole())
    samples = person.samples
    assert (result["complete"], result["trials"]) == (True, {"accepted": 4, "repeated": 0})
    assert result["blind_spot"]["center_px"] == (220, -20)
    assert stored_ms(person) == person.host.sent_ms
    assert len(samples) > 1500
    assert (np.diff(samples["t_s"]) >= 0).all()
    assert set(samples["y_px"]) == {10}
    lags_s = samples["t_s"] - (samples["x_px"] + 300) / 2
    assert np.abs(np.median(lags_s)) < 0.003
    assert np.abs(lags_s).max() < 0.012


def test_a_blink_during_the_stimulus_repeats_the_trial(seat):
    person = seat()

    def script():
        yield from person.border()
        yield from person.start_trial()
        from_s = person.clock.now_s() + 0.2
        person.host.gaze = lambda t_s: None if from_s < t_s < from_s + 0.006 else (340.0, 480.0)
        yield from person.answer(seen=True)
        yield from person.finish()

    person.go(script())
    assert [trial["fault"] for trial in person.logged("trial")] == ["fixation", *[None] * 4]
    assert 2 <= np.isnan(person.samples["x_px"]).sum() <= 13


def test_the_trackers_file_has_each_trial_with_its_onset(seat):
    person = seat("rig.display.delay_ms=10")
    person.go(person.whole())
    texts = [text for _, text in person.host.messages()]
    frame = [text for text in texts if text.startswith(("TRIALID", "TRIAL_RESULT"))]
    assert frame[:14] == [t for n in range(1, 8) for t in (f"TRIALID {n}", "TRIAL_RESULT 0")]
    assert texts.count("!V TRIAL_VAR section staircase") == 4
    to_local_s = getattr(person.host, "local_s", lambda ms: ms / 1000)
    onsets_s = [
        to_local_s(at_ms - int(found[1]))
        for at_ms, text in person.host.messages()
        if (found := re.fullmatch(r"(-?\d+) stimulus_on", text))
    ]
    lit_s = [trial["onset_s"] + 0.01 for trial in person.logged("trial")]
    assert onsets_s == pytest.approx(lit_s, abs=0.013 if isinstance(person.host, Server) else 0.001)


def test_the_trackers_file_has_each_marker(seat):
    def procedure(stage):
        for code in (7, 7, 200):
            yield from stage.present(duration_s=0.05, marker=code)
            yield from stage.show()

    person = seat()
    person.experiment.procedure = procedure
    person.go(chain(person.calibrate(), person.wait(200)))
    codes = [re.search(r"marker (\d+)$", text) for _, text in person.host.messages()]
    assert [found[1] for found in codes if found] == ["7", "7", "200"]


@pytest.mark.parametrize("when", ["stimulus", "pause"])
def test_e_recalibrates_and_the_run_goes_on_where_it_was(seat, when):
    person = seat()

    def script():
        yield from person.border()
        yield from person.start_trial()
        if when == "pause":
            yield from person.answer(seen=False)
        yield from person.press("e")
        yield from person.calibrate()
        if when == "stimulus":
            yield from person.press("left")
        yield from person.finish()

    result = person.go(script())
    trials = [(trial["vertex"], trial["fault"]) for trial in person.logged("trial")]
    spoilt = [(0, "interrupted")] if when == "stimulus" else []
    assert trials == [*spoilt, (0, None), (1, None), (2, None), (3, None)]
    assert [entry["good"] for entry in result["tracker"]["calibrations"]] == [True, True]
    assert sum(scene.marked for scene in person.scenes) == 34 * len(trials)


def test_drift_checks_come_on_schedule_at_the_fixation_point(seat):
    person = seat("gaze.drift_check_every=5")
    result = person.go(person.whole())
    (check,) = person.logged("drift_check")
    assert [entry["good"] for entry in result["tracker"]["drift_checks"]] == [True]
    assert sum(trial["frame"] < check["frame"] for trial in person.logged("trial")) == 2
    shown = next(s for s in person.scenes[check["frame"] :: -1] if s.stimuli).stimuli[0]
    assert (shown.center_px, round(shown.diameter_px)) == ((-300, 0), 22)


def test_repeated_fixation_breaks_bring_an_offer(seat):
    person = seat()

    def script():
        yield from person.border()
        yield from person.press("space")
        person.host.gaze = lambda t_s: (400.0, 480.0)
        for _ in range(3):
            yield from person.wait(90)
            assert "drift check" not in person.text
            yield from person.press("space")
        yield from person.wait(2)
        assert "broken 3 times" in person.text
        person.host.gaze = lambda t_s: (340.0, 480.0)
        yield from person.finish()

    assert person.go(script())["complete"]
    assert len(person.logged("drift_check")) == 1


@pytest.mark.parametrize("choice", ["reconnect", "stop"])
def test_a_dropped_link_pauses_the_run(seat, choice):
    person = seat()

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.answer(seen=False)
        yield from person.wait(10)
        yield from person.start_trial()
        person.host.cable_in = False
        yield from person.until("reconnect")
        yield from person.press("space")
        yield from person.wait(3)
        assert "reconnect" in person.text
        if choice == "reconnect":
            person.host.cable_in = True
            yield from person.press("space")
            yield from person.calibrate()
            yield from person.press("left")
            yield from person.finish()

    result = person.go(script())
    assert result["complete"] == (choice == "reconnect")
    assert result["trials"]["accepted"] == (4 if choice == "reconnect" else 1)
    assert len(person.host.files) == len(result["tracker"]["files"]) == 1 + result["complete"]
    assert stored_ms(person) == person.host.sent_ms
    assert any("The run was paused" in warning for warning in result["warnings"])


def test_a_tracker_that_sends_nothing_stops_the_run(seat):
    person = seat()
    person.host.silent = True

    def script():
        yield from person.calibrate()
        yield from person.wait(500)

    with pytest.raises(InputError, match="accepts commands but sends no gaze"):
        person.go(script())


def test_a_poor_calibration_is_asked_about_and_kept_in_the_result(seat):
    person = seat()
    person.host.calibration_result, person.host.errors_px = 1, "50,90"

    def script():
        yield from person.calibrate()
        assert "poor" in person.text
        yield from person.press("space")
        yield from person.until("We will map")

    assert "poor" in person.go(script())["warnings"][0]


def test_doctor_measures_the_sample_rate(seat):
    person = seat()
    person.host.calibrated = True
    rig = person.experiment.settings.rig
    link, rate = check_tracker(rig, person.clock)
    assert (link.state, rate.state, person.host.files) == ("ok", "ok", {})
    assert rate.words.startswith(f"{rig.tracker.rate_hz or 400} Hz")
    person.host.cable_in = False
    (link,) = check_tracker(rig, person.clock)
    assert (link.state, "Check the cable" in link.cure) == ("FAILED", True)
    person.host.close()


def test_simplegazetracker_calibrates_on_our_targets_and_gives_the_chosen_eye(lab):
    changes = "gaze.calibration=HV5", "gaze.calibration_area=[0.5,0.5]"
    person = Tracked(lab, Server, *changes, protocol="scotoma-acuity")
    person.host.binocular, person.host.errors_px = True, "90,99,9,20"
    result = person.go(person.calibrate())
    targets = {call[1] for call in person.host.calls if call[0] == "getCalSample"}
    places = ["640,480", "640,240", "640,720", "320,480", "960,480"]
    assert targets == {f"{place},10" for place in places}
    assert "mean error 0.28 deg" in result["tracker"]["calibrations"][0]["text"]
    assert set(person.samples["x_px"]) == {-300}
