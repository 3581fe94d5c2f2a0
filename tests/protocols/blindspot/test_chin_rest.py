"""Accidents at the chin rest: slips of the hand, a poor tracker, and a set-up that is wrong."""

import csv
import io
import json
import re
import sys
from datetime import datetime

import pytest
from blindspot_engine.cli.terminal import Terminal
from blindspot_engine.engine.recording.folder import new_folder_name
from blindspot_engine.session import run as running
from scripted import FOUR_TRIALS, LOW_CLICKS, QUICK, Person, Tracker

ADAPTIVE = ("method=adaptive", "validation.method=none")
THREE_TRIPS = (*QUICK, "border.round_trips=3")


def move(person, *along_px):
    for value in along_px:
        person.inputs.move_to(value, value)
        yield


def click_outward_only(person, borders_px):
    """Three round trips, with a click 10 px late at each border on the way out."""
    near_px, far_px = borders_px
    for _ in range(3):
        yield from move(person, near_px - 40)
        for border_px in borders_px:
            yield from move(person, border_px + 10)
            person.inputs.click()
            yield from person.wait(10)
        yield from move(person, far_px + 40)


def test_clicks_in_one_direction_are_pointed_out_while_the_path_can_be_repeated(tmp_path):
    person = Person(*THREE_TRIPS)

    def script():
        yield from person.lead_in()
        for borders_px, choice in zip(LOW_CLICKS, "rkk", strict=True):
            yield from click_outward_only(person, borders_px)
            yield from person.press("space")
            yield
            assert "one direction only" in person.text
            yield from person.press(choice)
            if choice == "r":
                yield from person.click(*borders_px * 6)
                yield from person.press("space")

    result = person.run(tmp_path, script())
    assert result["paths"][0]["points_px"] == [(130, 0), (310, 0)]
    named = [words.partition(" had")[0] for words in result["warnings"] if "one direction" in words]
    assert named == ["Path 2 (vertical)", "Path 3 (last horizontal)"]


def test_a_bouncing_button_counts_once(tmp_path):
    person = Person(*THREE_TRIPS, "border.advance=round_trips")
    clicks_px = [120, 320, 322, 118] * 3

    def script():
        yield from person.lead_in()
        for click_px in clicks_px:
            yield from person.click(click_px)
            yield
            yield from move(person, click_px + 1)
            person.inputs.click()
            yield

    path = person.run(tmp_path, script())["paths"][0]
    assert [x for x, _ in path["clicks_px"]] == clicks_px
    assert [click["refused"] for click in person.logged("click")] == [None, "bounce"] * 11 + [None]


@pytest.mark.parametrize(
    ("overrides", "after_s", "seen"),
    [
        pytest.param(ADAPTIVE, 0.3, True, id="adaptive"),
        pytest.param(ADAPTIVE, 0.05, False, id="too soon to be an answer"),
        pytest.param(FOUR_TRIALS, 0.3, False, id="the paper's rule"),
        pytest.param((*FOUR_TRIALS, "staircase.early_answers=true"), 0.3, True, id="asked for"),
    ],
)
def test_an_answer_during_the_probe(tmp_path, overrides, after_s, seen):
    person = Person(*overrides)

    def script():
        yield from person.wait(5) if overrides == ADAPTIVE else person.border()
        yield from person.start_trial()
        yield from person.wait(round(85 * after_s))
        yield from person.press("right")
        yield from person.wait(170)
        yield from person.press("left")
        yield from person.wait(5)

    person.run(tmp_path, script())
    (trial,) = person.logged("trial")
    assert (trial["seen"], trial["accepted"], trial["response_s"] < 0) == (seen, True, seen)
    assert trial["offset_s"] - trial["onset_s"] == pytest.approx(0.4, abs=0.001)


def test_backspace_during_the_probe_takes_an_early_answer_back(tmp_path):
    person = Person(*ADAPTIVE)

    def script():
        yield from person.wait(5)
        yield from person.start_trial()
        yield from person.wait(15)
        yield from person.press("right", "backspace")
        yield from person.answer(seen=False)

    person.run(tmp_path, script())
    assert [trial["seen"] for trial in person.logged("trial")] == [False]


def sees(target):
    x_px, y_px = target.center_px
    return ((x_px - 200) / 90) ** 2 + ((y_px + 60) / 100) ** 2 > 1


def answer_trials(person, count, slip_at=None, backspace_after_frames=3):
    yield from person.wait(5)
    for number in range(count):
        yield from person.start_trial()
        if number == slip_at:
            yield from person.answer(not sees(person.target))
            yield from person.wait(backspace_after_frames)
            yield from person.press("backspace", "backspace")
            yield from person.start_trial()
        yield from person.answer(sees(person.target))
    yield from person.wait(5)


@pytest.mark.parametrize("backspace_after_frames", [3, 60])
def test_backspace_sets_a_slip_aside_as_if_it_had_not_happened(tmp_path, backspace_after_frames):
    clean, slipping, resumed = Person(*ADAPTIVE), Person(*ADAPTIVE), Person(*ADAPTIVE)
    wanted = clean.run(tmp_path / "clean", answer_trials(clean, 12))
    slipping.run(tmp_path / "slip", answer_trials(slipping, 10, 7, backspace_after_frames))
    result = resumed.run(tmp_path / "slip", answer_trials(resumed, 2), resume=True)
    assert result["adaptive"]["probes"] == wanted["adaptive"]["probes"]
    assert result["trials"] == {"accepted": 12, "repeated": 1}
    rows = list(csv.DictReader((tmp_path / "slip" / "trials.csv").read_text().splitlines()))
    assert [(row["accepted"], row["fault"]) for row in rows[6:9]] == [
        ("1", ""),
        ("0", "withdrawn"),
        ("1", ""),
    ]


@pytest.mark.parametrize("slip_at", [0, 3], ids=["the first trial", "the last trial"])
def test_backspace_takes_back_a_staircases_step(tmp_path, slip_at):
    person = Person(*FOUR_TRIALS)

    def script():
        yield from person.border()
        for _ in range(slip_at):
            yield from person.start_trial()
            yield from person.answer(seen=False)
        yield from person.start_trial()
        yield from person.answer(seen=True)
        yield from person.press("backspace")
        yield from person.trials(lambda target: False)

    result = person.run(tmp_path, script())
    assert [staircase["seen"] for staircase in result["staircases"]] == [[False]] * 4
    assert result["trials"] == {"accepted": 4, "repeated": 1}


def test_a_noisy_tracker_gives_a_map_and_the_result_has_its_noise(simulated, lab):
    result = simulated("blindspot-adaptive", observer="tracker_noise_deg = 0.45")
    trials, check = result["trials"], result["fixation_check"]
    assert result["blind_spot"]["center_deg"] == pytest.approx((16, -2.05), abs=0.3)
    assert trials["repeated"] <= 0.15 * (trials["accepted"] + trials["repeated"])
    assert check["noise_deg"] == pytest.approx(0.45, abs=0.03)
    assert check["rules"] == ["noise_tolerant"]
    assert "noise of 0.4" in (lab / "run" / "report.html").read_text(encoding="utf-8")


def test_with_the_strict_rule_the_warning_blames_the_noise(simulated):
    strict = "gaze.fixation_rule=every_sample", "adaptive.trials=30"
    result = simulated("blindspot-adaptive", *strict, observer="tracker_noise_deg = 0.33")
    assert any(words.startswith("The tracker was noisy") for words in result["warnings"])


@pytest.mark.parametrize("choice", ["space", "k"])
def test_a_path_of_refused_clicks_is_offered_again_and_named(tmp_path, choice):
    tracker = Tracker()
    person = Person(*THREE_TRIPS, tracker=tracker)

    def script():
        yield from person.border([borders_px * 6 for borders_px in LOW_CLICKS[:2]])
        yield from person.click(*LOW_CLICKS[2] * 2)
        tracker.at_px = (-240, 0)
        yield from person.click(*LOW_CLICKS[2] * 4)
        yield from person.press("space")
        yield
        assert "8 of 12 clicks did not count" in person.text
        tracker.at_px = (-300, 0)
        yield from person.press(choice)
        if choice == "space":
            yield from person.wait(5)
            yield from person.click(*LOW_CLICKS[2] * 6)
            yield from person.press("space")

    result = person.run(tmp_path, script())
    (warning,) = [words for words in result["warnings"] if "Path 3 (last horizontal)" in words]
    assert "outside the fixation window" in warning
    assert len(result["paths"][2]["clicks_px"]) == (12 if choice == "space" else 4)
    assert len(person.logged("drift_check_wanted")) == (choice == "space")


def test_a_real_tracker_checks_its_drift_before_that_path(seat):
    person = seat("border.round_trips=3")

    def script():
        yield from person.calibrate()
        yield from person.lead_in()
        yield from person.wait(20)
        person.host.gaze = lambda t_s: (420.0, 480.0)
        yield from person.wait(20)
        yield from person.click(130, 310)
        yield from person.press("space")
        yield from person.until("may have drifted")
        person.host.gaze = lambda t_s: (340.0, 480.0)
        for _ in range(8):
            yield from person.press("space")
            yield from person.wait(10)

    person.go(script())
    (repeated,), (check,) = person.logged("path_repeated"), person.logged("drift_check")
    assert (check["good"], repeated["frame"] < check["frame"]) == (True, True)


@pytest.mark.slow
def test_a_simulated_tracker_that_drifts_loses_no_path(cli, lab):
    options = ("--simulate", "--headless", "--seed=1291861897", "--set=validation.method=none")
    cli("run", "blindspot", *options, "--out=run")
    result = json.loads((lab / "run" / "result.json").read_text())
    assert min(len(path["clicks_px"]) for path in result["paths"]) >= 6
    assert any("was repeated after a drift check" in words for words in result["warnings"])


def test_swapped_sides_are_the_first_thing_said(cli):
    display = ("size_px=[1920, 1080]", "size_cm=[29.9, 53.1]", "distance_cm=57")
    changes = [f"--set=rig.display.{change}" for change in display]
    first_sentence = cli("check", "blindspot-quick", *changes).stderr.partition(". ")[0]
    assert "width and height seem swapped" in first_sentence


@pytest.mark.parametrize(
    "command", [("run", "--simulate", "--headless"), ("check",), ("simulate",)]
)
def test_a_rehearsal_refuses_to_track_the_covered_eye(cli, command):
    done = cli(*command, "blindspot-quick", "--set=gaze.eye=left")
    assert (done.exit_code, "is the covered eye" in done.stderr) == (2, True)


def test_glasses_are_recorded_as_the_text_that_was_given(simulated, lab):
    result = simulated("blindspot-quick", 'correction="glasses <b>, -2.5 D"')
    assert result["correction"] == "glasses <b>, -2.5 D"
    assert "glasses &lt;b&gt;, -2.5 D" in (lab / "run" / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def started(lab, monkeypatch, capsys):
    """Starts a run with these answers. Returns its eye, its folder's name and what was printed."""

    def start(protocol, answers, *changes, at_a_terminal=True):
        keyboard = io.StringIO("".join(f"{answer}\n" for answer in answers))
        keyboard.isatty = lambda: at_a_terminal
        monkeypatch.setattr(sys, "stdin", keyboard)
        monkeypatch.setattr(
            running, "run_session", lambda loaded, *_: {"eye": loaded.experiment.plan.settings.eye}
        )
        operator = Terminal(yes=False)
        result = running.run(protocol, rig="rig.toml", set=changes, operator=operator)
        assert keyboard.read() == ""
        return result["eye"], result["folder"], capsys.readouterr().out

    return start


DETAILS = ("p07", "1", "", "")


@pytest.mark.parametrize("protocol", ["blindspot", "blindspot-fast", "unnamed.toml"])
def test_a_terminal_asks_for_the_eye_and_the_folder_ends_with_it(started, lab, protocol):
    (lab / "unnamed.toml").write_text('kind = "blindspot"')
    eye, folder, printed = started(protocol, [*DETAILS, "both", "Left", "y"])
    assert (eye, printed.count("Eye to map")) == ("left", 2)
    assert re.fullmatch(r"data.p07_1_blindspot_[-\d]{10}_\d{6}_left", folder)


@pytest.mark.parametrize(
    ("protocol", "changes", "eye"),
    [("protocol.toml", [], "right"), ("blindspot", ["eye=left"], "left")],
)
def test_an_eye_that_is_named_is_not_asked_for(started, protocol, changes, eye):
    assert started(protocol, [*DETAILS, "y"], *changes)[0] == eye


def test_with_no_terminal_nothing_is_asked(started):
    eye, folder, printed = started("blindspot", [], at_a_terminal=False)
    assert (eye, folder.endswith("_right"), "Eye to map" in printed) == ("right", True, False)


def test_a_second_run_in_one_second_still_ends_with_its_eye(tmp_path):
    when = datetime(2026, 12, 20, 10, 15)
    new_folder_name(tmp_path, ["p01"], when, "left").mkdir()
    assert new_folder_name(tmp_path, ["p01"], when, "left").name == "p01_2026-12-20_101500-2_left"


def test_the_last_screen_shows_the_zone_of_the_result(tmp_path):
    person = Person(*THREE_TRIPS)

    def scattered(low_px, high_px):
        errors_px = (-14, -14, 0, 0, 14, 14)
        return [px + error_px for error_px in errors_px for px in (low_px, high_px)]

    def script():
        yield from person.border([scattered(150, 290), scattered(-100, 60), scattered(150, 290)])
        yield from person.wait(5)
        yield from person.press("space")
        yield from person.wait(5)

    result = person.run(tmp_path, script())
    assert result["safe_zone_seen"]["shrunk"]
    assert "{width_deg:.2f} x {height_deg:.2f}".format(**result["safe_zone"]) in person.text
