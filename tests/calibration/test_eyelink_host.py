"""An EyeLink's Host PC: its results, its keys, what earlier users leave on it, and its files."""

import json
import shutil

import numpy as np
import pytest
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.recording.folder import claim
from tracked import Tracked

pytest.importorskip("pylink")
from fake_eyelink import CTRL, ENTER, Host

BOTH = [False, True]


@pytest.fixture
def seat(lab, monkeypatch):
    def make(*changes, protocol="protocol.toml", **traits):
        person = Tracked(lab, lambda clock: Host(clock, monkeypatch), *changes, protocol=protocol)
        assert traits.keys() <= vars(person.host).keys()
        vars(person.host).update(traits)
        return person

    return make


def verdict(person, *steps):
    person.go(frame for step in steps for frame in step)
    return person.logged("calibration")[0]


def to_drift_check(person):
    yield from person.calibrate()
    while not person.scenes[-1].timed:
        yield from person.press("space")
    yield from person.press("left")
    while not any(call[0] == "doDriftCorrect" for call in person.host.calls):
        yield from person.press("space") if "Space" in person.text else person.wait(1)
    yield from person.wait(3)


def drift_check(seat, **traits):
    person = seat("gaze.drift_check_every=1", protocol="scotoma-acuity", **traits)

    def script():
        yield from to_drift_check(person)
        yield from person.press("space")
        yield from person.wait(10)

    person.go(script())
    return person, person.logged("drift_check")[0]


@pytest.mark.parametrize("raises_codes", BOTH)
@pytest.mark.parametrize("beeps_on_accept", BOTH)
@pytest.mark.parametrize(("code", "good"), [(0, True), (1, False), (-1, False)])
def test_a_calibration_is_judged_by_its_message(seat, code, good, raises_codes, beeps_on_accept):
    person = seat(
        calibration_result=code, raises_codes=raises_codes, beeps_on_accept=beeps_on_accept
    )
    found = verdict(person, person.calibrate())
    assert (found["good"], f"calibration_result: {code}" in found["text"]) == (good, True)


@pytest.mark.parametrize(
    ("code", "text", "good"),
    [
        (0, "validation_result: 0.31 0.62 0.2 30 -40", True),
        (0, "validation_result: 0.62 0.31", True),
        (0, "validation_result: 1.4 1.9", False),
        (0, "validation_result: 0.6 3.5", False),
        (1, "validation_result: 0.3 0.6", False),
        (0, "some new form: 0", None),
    ],
)
def test_a_validation_has_the_last_word_and_its_text_is_kept(seat, code, text, good):
    person = seat(validation=(code, text))
    found = verdict(person, person.measure(), person.measure("v"), person.leave())
    assert (found["good"], text in found["text"]) == (good, True)


def test_an_earlier_users_message_is_no_calibration(seat):
    person = seat()
    assert verdict(person, person.until("set-up"), person.leave())["good"] is None


@pytest.mark.parametrize("beeps_on_accept", BOTH)
def test_after_the_last_target_the_screen_asks_for_enter(seat, beeps_on_accept):
    person, texts = seat(beeps_on_accept=beeps_on_accept), set()

    def script():
        yield from person.targets()
        for _ in person.wait(120):
            texts.add(person.text)
            yield

    person.go(script())
    assert any("Enter: accept" in text for text in texts)
    assert not any("Esc" in text for text in texts)


@pytest.mark.parametrize("beeps_on_abort", BOTH)
def test_a_discarded_calibration_is_not_good(seat, beeps_on_abort):
    person = seat(beeps_on_abort=beeps_on_abort)
    found = verdict(person, person.targets())
    assert (person.host.calibrated, found["good"]) == (False, False)
    assert "discarded" in found["text"]


def test_a_calibration_can_be_accepted_on_the_host(seat):
    person = seat()

    def accept():
        person.host.typed.append((ENTER, 0))
        yield from person.wait(10)

    assert verdict(person, person.targets(), accept(), person.leave())["good"] is True


def keys_at_host(person, keys, modifiers=()):
    def script():
        yield from person.until("set-up")
        for key in keys:
            person.inputs.press(key, modifiers)
        yield from person.wait(20)

    person.go(script())
    return [chr(code) for code, _ in person.host.keys if code != 27]


def test_keys_of_one_frame_all_reach_the_host(seat):
    assert keys_at_host(seat(), ["a", "plus", "minus"]) == ["a", "+", "-"]


@pytest.mark.parametrize("key", [*"e1234bygr5t", "f1", "tab"])
def test_only_the_keys_of_set_up_reach_the_host(seat, key):
    assert keys_at_host(seat(), [key]) == []


def test_ctrl_c_is_not_forwarded(seat):
    person = seat()
    assert (keys_at_host(person, "c", ("ctrl",)), person.host.broken) == ([], False)


@pytest.mark.parametrize("result", [0, 27])
@pytest.mark.parametrize("during", ["set-up", "drift check"])
def test_a_break_stops_the_run_and_passes_no_check(seat, during, result):
    person = seat("gaze.drift_check_every=1", protocol="scotoma-acuity")
    person.host.drift_result_on_break, went_on = result, []

    def script():
        yield from person.until("set-up") if during == "set-up" else to_drift_check(person)
        person.host.typed.append((ord("c"), CTRL))
        yield from person.wait(100)
        went_on.append(True)

    person.go(script())
    assert (went_on, person.logged("drift_check"), person.host.broken) == ([], [], False)


def test_a_drift_check_shifts_nothing(seat):
    person, check = drift_check(seat)
    assert (check["good"], person.host.shifted) == (True, False)


@pytest.mark.parametrize("refused", [(), ("driftcorrect_cr_disable", "drift_correction_rpt_error")])
def test_a_drift_check_is_held_to_our_limit(seat, refused):
    assert drift_check(seat, drift_deg=1.9, refused=set(refused))[1]["good"] is False


def test_a_drift_message_of_unknown_form_is_no_verdict(seat):
    person, check = drift_check(seat, drift_text="new form")
    assert (check["good"], "new form" in check["text"]) == (None, True)
    assert len(person.logged("calibration")) == 1


def test_the_hosts_mouse_does_not_pass_for_an_eye(seat):
    person = seat()
    person.host.settings["aux_mouse_simulation"] = "YES"
    person.go(person.calibrate())
    assert set(person.samples["x_px"]) == {-300}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("heuristic_filter", "1 2"),
        ("pupil_size_diameter", "NO"),
        ("remote_cal_enable", "0"),
        ("generate_default_targets", "YES"),
        ("binocular_enabled", "NO"),
        ("calibration_corner_scaling", "1.0"),
        # So that validation shows the targets that were kept out of the blind spot.
        ("validation_corner_scaling", "1.0"),
    ],
)
def test_what_earlier_users_left_is_set_anew(seat, key, value):
    person = seat()
    person.go(person.until("set-up"))
    assert person.host.settings.get(key) == value


@pytest.mark.parametrize("answers_reads", BOTH)
def test_the_settings_are_recorded_and_the_mount_is_only_read(seat, answers_reads):
    person = seat(answers_reads=answers_reads, refused={"remote_cal_enable"})
    result = person.go(person.until("set-up"))
    (found,) = person.logged("tracker_settings")
    assert found["sent"].items() <= person.host.settings.items()
    assert found["sent"].keys() >= {"heuristic_filter", "pupil_size_diameter", "sample_rate"}
    assert not found["sent"].keys() & {"elcl_select_configuration", "remote_cal_enable"}
    read = [found["found"][key] for key in ("elcl_select_configuration", "heuristic_filter")]
    assert read == (["MTABLER", "0 0"] if answers_reads else [None, None])
    assert any("remote_cal_enable" in warning for warning in result["warnings"])


@pytest.mark.parametrize("closes_file_on_drop", BOTH)
def test_a_file_is_fetched_after_the_cable_is_back(seat, closes_file_on_drop):
    person = seat(closes_file_on_drop=closes_file_on_drop)

    def script():
        yield from person.until("set-up")
        person.host.cable_in = False
        person.host.typed.append((ord("c"), CTRL))
        yield from person.until("try again")
        person.host.cable_in = True
        yield from person.press("space")
        yield from person.wait(20)

    assert person.go(script())["tracker"]["files"][0]["bytes"]


def test_gaze_without_a_pupil_is_lost(seat):
    person = seat(pupil=0.0)
    person.go(person.calibrate())
    assert (len(person.samples) > 100, np.isnan(person.samples["x_px"]).all()) == (True, True)


def test_a_recording_that_does_not_start_is_noticed(seat):
    person = seat(start_code=-1)
    with pytest.raises(InputError, match="did not start recording"):
        person.go(person.calibrate())


def test_a_message_is_short_plain_ascii(seat):
    person = seat()

    def script():
        yield from person.calibrate()
        person.care.observe({"event": "trial", "note": "é\n%" + "x" * 200})
        yield from person.wait(20)

    person.go(script())
    assert ("!V TRIAL_VAR note ___" + "x" * 99) in [text for _, text in person.host.messages()]


def test_fetch_serves_a_run_that_was_killed_during_set_up(cli, lab, seat):
    person = seat()

    def script():
        yield from person.until("set-up")
        shutil.copytree(person.folder, lab / "killed")

    person.go(script())
    (person.host.open_file,) = (name,) = person.host.files
    assert cli("fetch", "killed").exit_code == 0
    assert (lab / "killed" / name).read_bytes() == (person.folder / name).read_bytes()
    assert (lab / "killed" / "report.html").exists()


@pytest.fixture
def left(seat):
    """A run that was killed in the middle of a record, with its EDF still open on the Host."""
    person = seat(failing_transfers=1)
    person.go(person.calibrate())
    (person.name,) = person.host.files
    person.host.open_file = person.name
    person.journal = person.folder / "journal.jsonl"
    with person.journal.open("ab") as file:
        file.write(b'{"event": "ke')
    person.host.calls.clear()
    return person


@pytest.mark.parametrize("raises_codes", BOTH)
@pytest.mark.parametrize("closes_file_on_drop", BOTH)
def test_fetch_brings_the_file_and_ends_the_warning(cli, left, closes_file_on_drop, raises_codes):
    left.host.closes_file_on_drop, left.host.raises_codes = closes_file_on_drop, raises_codes
    assert "blindspot-engine fetch" in (left.folder / "result.json").read_text()
    done = cli("fetch", "run")
    assert done.exit_code == 0, done.output
    result = json.loads((left.folder / "result.json").read_text())
    size = (left.folder / left.name).stat().st_size
    assert result["tracker"]["files"] == [{"name": left.name, "bytes": size}]
    assert any("cut short" in warning for warning in result["warnings"])
    for name in ("result.json", "report.html"):
        assert "only on the tracker" not in (left.folder / name).read_text()
    assert "nothing to fetch" in cli("fetch", "run").output
    calls = [call[0] for call in left.host.calls]
    assert (calls, left.host.breaches) == (
        ["setOfflineMode", "closeDataFile", "receiveDataFile"],
        [],
    )


@pytest.mark.parametrize("trouble", ["cable", "gone", "other file", "in use", "no run"])
def test_a_fetch_that_fails_changes_nothing(cli, left, trouble):
    folder, before = left.folder, left.journal.read_bytes()
    left.host.cable_in = trouble != "cable"
    if trouble == "gone":
        left.host.files.clear()
    if trouble == "other file":
        (folder / left.name).write_text("mine")
    other = shutil.copytree(folder, folder.with_name("other"))
    with claim(folder if trouble == "in use" else other):
        done = cli("fetch", "nowhere" if trouble == "no run" else "run")
    assert (done.exit_code, "Error: " in done.stderr) == (
        2 if trouble in ("in use", "no run") else 1,
        True,
    )
    assert left.journal.read_bytes() == before
    assert [file.read_text() for file in folder.glob("*.edf")] == ["mine"] * (
        trouble == "other file"
    )
