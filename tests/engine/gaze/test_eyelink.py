"""What is particular to the EyeLink, against the stand-in and against the real pylink."""

import json
import re
import shutil
import signal
import sys
import types

import numpy as np
import pytest
from blindspot_engine.calibration.tracker import eyelink_display
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.stimuli.shapes import Line, Texture
from desktop import Sitting, xvfb
from places import RIG, ROOT
from tracked import Tracked

pylink = pytest.importorskip("pylink")
EYELINK_RIG = f'{RIG}[tracker]\nkind = "eyelink"\naddress = "127.0.0.1"\n'


@pytest.fixture
def seat(lab, monkeypatch):
    from fake_eyelink import Host

    return lambda *changes: Tracked(lab, lambda clock: Host(clock, monkeypatch), *changes)


@pytest.mark.parametrize("adds_half_ms", [False, True])
def test_it_is_configured_for_the_rig_and_its_file_is_fetched(seat, adds_half_ms):
    person = seat("gaze.calibration=HV13")
    person.host.adds_half_ms = adds_half_ms
    result = person.go(person.whole())
    assert person.host.settings.items() >= {
        ("sample_rate", "2000"),
        ("active_eye", "RIGHT"),
        ("screen_pixel_coords", "0 0 1279 959"),
        ("screen_phys_coords", "-200.0 150.0 200.0 -150.0"),
        ("screen_distance", "570"),
        ("calibration_type", "HV13"),
    }
    (file,) = result["tracker"]["files"]
    copy = (person.folder / file["name"]).read_text()
    assert (len(copy), copy.split("\n")[0]) == (file["bytes"], "DISPLAY_COORDS 0 0 1279 959")
    assert np.median(np.diff(person.samples["tracker_ms"])) == 0.5
    assert not any("EyeLink" in warning for warning in result["warnings"])


def test_a_drifting_clock_is_followed_through_a_long_recording(seat):
    person = seat()
    person.host.drift = 1e-3
    person.host.gaze = lambda t_s: (t_s, 0.0)

    def script():
        yield from person.calibrate()
        yield from person.wait(85 * 10)

    person.go(script())
    assert np.abs(person.samples["t_s"] - (person.samples["x_px"] + 640)).max() < 0.0012


def test_a_short_gap_in_the_link_spoils_the_trial_and_is_reported(seat):
    person = seat()

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.wait(10)
        person.host.lose_samples = 6
        yield from person.answer(seen=True)
        yield from person.finish()

    result = person.go(script())
    assert [trial["fault"] for trial in person.logged("trial")][:2] == ["fixation", None]
    assert result["warnings"][0] == "Gaps in which the tracker's link lost samples: 1."


@pytest.mark.parametrize("keys", [("space", "space"), ("escape",)])
def test_a_failed_transfer_can_be_tried_again(seat, keys):
    person = seat()
    person.host.failing_transfers = 2

    def script():
        yield from person.whole()
        for key in keys:
            assert "try again" in person.text
            yield from person.press(key)
            yield from person.wait(5)

    result = person.go(script())
    fetched = keys[-1] == "space"
    assert result["complete"]
    assert len(list(person.folder.rglob("*.edf"))) == fetched
    assert bool(result["tracker"]["files"][0]["bytes"]) == fetched
    assert any("blindspot-engine fetch" in words for words in result["warnings"]) != fetched


def test_the_covered_eye_is_refused(seat):
    person = seat()
    person.host.stuck_on_eye = "LEFT"
    with pytest.raises(InputError, match="tracks the left eye, and this run needs the right"):
        person.go(person.whole())


@pytest.mark.parametrize("raises_codes", [False, True])
def test_a_failed_drift_check_leads_to_set_up(seat, raises_codes):
    person = seat("gaze.drift_check_every=4")
    person.host.raises_codes = raises_codes
    person.host.drift_results.append(27)

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.answer(seen=False)
        while "set-up" not in person.text:
            yield from person.press("space")
        yield from person.calibrate()
        yield from person.finish()

    tracker = person.go(script())["tracker"]
    assert (tracker["drift_checks"][0]["good"], len(tracker["calibrations"])) == (False, 2)


@pytest.mark.parametrize("shrink", [1, 2])
def test_the_camera_image_its_crosshairs_keys_and_beeps(seat, shrink):
    person = seat()
    person.host.image_shrink = shrink

    def script():
        yield from person.until("set-up")
        yield from person.press("return")
        yield from person.until("threshold 92")
        yield from person.wait(3)
        person.camera = person.scenes[-1].stimuli
        person.inputs.press("up", ("shift",))
        yield from person.wait(3)
        yield from person.press("return")
        yield from person.calibrate()

    person.go(script())
    picture = next(s for s in person.camera if isinstance(s, Texture))
    lines = [s for s in person.camera if isinstance(s, Line)]
    assert (picture.bitmap.image.size, picture.size_px) == (
        (384 / shrink, 320 / shrink),
        (633.6, 528),
    )
    assert picture.bitmap.image.getpixel((144 // shrink, 120 // shrink)) == (0, 0, 255)
    # The crosshair lies on the pupil: an eighth of the image left of and above its centre.
    assert lines[0].center_px == lines[1].center_px == pytest.approx((-79.2, 66))
    assert {line.color for line in lines[2:]} == {(255, 0, 0)}
    assert (pylink.CURS_UP, 1) in person.host.keys
    assert [sound for sound, _ in person.sounds] == ["click", "click", "done"]


@pytest.mark.parametrize("found", [None, types.ModuleType("pylink")])
def test_a_missing_or_unrelated_pylink_gets_one_line(cli, lab, monkeypatch, found):
    (lab / "rig.toml").write_text(EYELINK_RIG)
    monkeypatch.setitem(sys.modules, "pylink", found)
    result = cli("run", "protocol.toml")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "sr-research-pylink" in result.stderr


def test_every_pylink_name_in_use_exists():
    files = [
        ROOT / "engine/gaze/trackers/eyelink.py",
        *(ROOT / "calibration/tracker").glob("eyelink*.py"),
    ]
    source = "".join(file.read_text() for file in files)
    callbacks = [name for name in vars(eyelink_display.Callbacks) if name[0] != "_"]
    for owner, names, least in (
        (pylink, re.findall(r"pylink\.([A-Za-z]\w+)", source), 8),
        (pylink, eyelink_display._NAMED_KEYS.values(), 8),
        (pylink.EyeLink, re.findall(r"\blink\.(\w+)\(", source), 20),
        (pylink.tracker.Sample, re.findall(r"\bsample\.(\w+)\(", source), 4),
        (pylink.tracker.SampleData, re.findall(r"\beye\.(get\w+)\(", source), 2),
        (pylink.EyeLinkCustomDisplay, callbacks, 15),
    ):
        assert len(set(names)) >= least
        assert [name for name in names if not hasattr(owner, name)] == []


# The real library, which can only be had in dummy mode. With "fail", the key Q raises.
DUMMY = """
import sys, pylink
from blindspot_engine.calibration.tracker import eyelink_display
from blindspot_engine.cli.main import main

real = pylink.EyeLink
pylink.EyeLink = lambda address: real(None)
draw = eyelink_display.Callbacks._draw

def failing(self):
    draw(self)
    if "q" in self._frames.state.frame.keys:
        raise ZeroDivisionError("in a callback")

eyelink_display.Callbacks._draw = failing
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb and xdotool")
@pytest.mark.parametrize(
    ("ending", "status", "words"),
    [
        ("Escape", 2, "accepts commands but sends no gaze"),
        ("q", 1, "ZeroDivisionError: in a callback"),
        ("SIGINT", 3, "Stopped before the end"),
    ],
)
def test_set_up_with_the_real_library_in_dummy_mode(lab, ending, status, words):
    (lab / "rig.toml").write_text(EYELINK_RIG)
    options = ("protocol.toml", "--unverified-timing")
    with (
        xvfb() as env,
        Sitting(env, lab / "run", *options, command=(sys.executable, "-c", DUMMY, "run")) as run,
    ):
        run.wait_for("start")
        while not run.wait_for("key", within_s=1, key="x"):
            run.key("x")
        assert np.asarray(run.screenshot())[400:560].max() == 255
        run.process.send_signal(signal.SIGINT) if ending == "SIGINT" else run.key(ending)
        found, output, result = run.finish()
    assert (found, words in output) == (status, True), output
    assert (result["complete"], result["timing"]["frames"] > 0) == (False, True)
    lines = (lab / "run" / "journal.jsonl").read_text().splitlines()
    assert "tracker_file" in [json.loads(line)["event"] for line in lines]
