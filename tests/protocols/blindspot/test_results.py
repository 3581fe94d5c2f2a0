"""What a run leaves: the validation figures, the safe zone, the folder and `load_map`."""

import csv
import json
import math
import os
import threading
import time

import numpy as np
import pytest
from blindspot_engine import load_map
from blindspot_engine.engine.errors import InputError, RunError
from blindspot_engine.engine.frame import Frame
from blindspot_engine.engine.recording import recorder
from blindspot_engine.engine.recording.folder import read_frames, read_gaze, read_journal
from blindspot_engine.protocols.blindspot.validation import fit_sigmoid
from scripted import FOUR_TRIALS, LOW_CLICKS, QUICK, Person, Tracker

SCALES = np.linspace(0.6, 1.2, 10)
FRAME = Frame(0, 0.5, pointer_px=(1, 2))


def whole_run(folder, sees, *overrides, paths=LOW_CLICKS, **options):
    person = Person(*overrides, **options)

    def script():
        yield from person.border(paths)
        yield from person.trials(sees)

    return person.run(folder, script())


def test_the_sigmoid_is_recovered():
    assert fit_sigmoid(SCALES, 1 / (1 + np.exp(-25 * (SCALES - 0.87)))) == pytest.approx((0.87, 25))
    assert fit_sigmoid(SCALES, 1.0 * (SCALES > 0.9))[0] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("visibility", [0 * SCALES, 0 * SCALES + 1, 1.0 * (SCALES < 0.9)])
def test_no_sigmoid_without_a_rise(visibility):
    assert fit_sigmoid(SCALES, visibility) is None


def test_a_seen_small_ellipse_casts_doubt_on_the_safe_zone(tmp_path):
    result = whole_run(tmp_path, lambda _: True, "staircase.enabled=false", "scaling.repeats=1")
    assert result["scaling"]["fit"] is None
    assert "Do not rely on the safe zone" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("half_width", "size", "warning"),
    [(66, (132, 115.2), None), (500, (220, 115.2), "lower bound"), (0, (None, None), "no contour")],
)
def test_heat_map_contour(tmp_path, half_width, size, warning):
    def sees(cell):
        x, y = cell.center_px
        assert cell.size_px == pytest.approx((22, 28.8))
        # One stray blind cell in a corner must not stretch the contour.
        stray = half_width == 66 and x < 130 and y > 100
        return not (stray or (abs(x - 220) < half_width and -20 < y < 90))

    once = ("staircase.enabled=false", "validation.method=heat_map", "heat_map.repeats=1")
    result = whole_run(tmp_path, sees, *once)
    heat = result["heat_map"]
    assert (heat["width_px"], heat["height_px"]) == pytest.approx(size)
    assert heat["visibility"][2][4] == (0 if half_width else 1)
    assert heat["visibility"][7][4] == 1
    assert [warning in words for words in result["warnings"]] == [True] * bool(warning)


def test_safe_zone_is_half_the_size_after_staircases(tmp_path):
    result = whole_run(tmp_path, lambda _: False, *FOUR_TRIALS, "staircase.start_px=5")
    spot, safe = result["blind_spot"], result["safe_zone"]
    assert (spot["center_px"], safe["center_deg"]) == ((220, -20), spot["center_deg"])
    assert (safe["width_px"], safe["height_px"]) == pytest.approx((95, 115))
    assert safe["height_deg"] == spot["height_deg"] / 2 > 2.96


def test_safe_zone_stays_small_until_every_staircase_has_ended(tmp_path):
    person = Person(*FOUR_TRIALS, "staircase.start_px=5")

    def script():
        yield from person.border()
        for _ in range(3):
            yield from person.start_trial()
            yield from person.answer(seen=False)
        yield from person.wait(3)

    result = person.run(tmp_path, script())
    assert result["trials"]["accepted"] == 3
    assert result["safe_zone"]["height_deg"] == pytest.approx(2.96)


def test_safe_zone_without_staircases_is_no_larger_than_the_papers(tmp_path):
    result = whole_run(tmp_path, None, *QUICK, paths=([130, 310], [-140, 100], [150, 290]))
    spot, safe = result["blind_spot"], result["safe_zone"]
    assert (safe["width_px"], safe["height_deg"]) == pytest.approx((70, 2.96))
    assert safe["height_px"] == pytest.approx(240 * 2.96 / spot["height_deg"])


@pytest.mark.slow
def test_staircases_that_run_off_the_screen_are_reported(tmp_path):
    paths = ([130, 310], [-400, 360], [120, 320])
    result = whole_run(tmp_path, lambda _: False, "validation.method=none", paths=paths)
    assert result["blind_spot"]["height_px"] == 760
    assert "off the screen" in result["warnings"][0]
    assert "4 of 4 staircases did not finish" in result["warnings"][1]


@pytest.mark.parametrize(
    ("paths", "overrides", "words"),
    [
        (LOW_CLICKS, [], None),
        (([-70, 110], [-140, 100], [-80, 120]), [], "distance from fixation 10.0 deg"),
        (([130, 310], [-400, 100], [120, 320]), [], "height 15.4 deg"),
        (([130, 310], [-140, 100], [150, 350]), [], "disagree on the centre"),
        (LOW_CLICKS, ["border.round_trips=3"], r"Path 2 \(vertical\) had only 2 of the 12 clicks"),
        (LOW_CLICKS, ["border.vertical_paths_px=[290]"], "height is too small"),
        (LOW_CLICKS, ["staircase.start_px=-45"], "disagree widely on 2 of the vertices"),
    ],
)
def test_a_doubtful_map_says_so(tmp_path, paths, overrides, words):
    settings = (*FOUR_TRIALS, "staircase.start_px=0", *overrides)
    warnings = whole_run(tmp_path, lambda _: False, *settings, paths=paths)["warnings"]
    if words:
        with pytest.warns(UserWarning, match=words):
            load_map(tmp_path)
    assert bool(warnings) == bool(words)


def test_the_folder_holds_every_frame_sample_and_trial(tmp_path):
    result = whole_run(
        tmp_path, lambda probe: probe.center_px[0] > 250, *FOUR_TRIALS, tracker=Tracker()
    )
    frames, gaze = np.load(tmp_path / "frames.npy"), np.load(tmp_path / "gaze.npy")
    assert len(frames) == result["timing"]["frames"]
    np.testing.assert_allclose(np.diff(frames["t_s"]), 1 / 85)
    assert 4 * 35 <= frames["timed"].sum() <= 4 * 36
    assert gaze["t_s"].tolist() == (np.arange(int(frames["t_s"][-1] * 1000) + 1) / 1000).tolist()
    assert set(gaze["x_px"]) == {-300}
    with (tmp_path / "trials.csv").open(newline="") as file:
        trials = [(row["trial"], row["x_px"], row["seen"]) for row in csv.DictReader(file)]
    assert trials == [
        ("1", "270.0", "1"),
        ("2", "220.0", "0"),
        ("3", "170.0", "0"),
        ("4", "220.0", "0"),
    ]


def test_esc_keeps_the_data_and_load_map_warns(tmp_path):
    person = Person(*FOUR_TRIALS)

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.answer(seen=False)
        yield from person.start_trial()

    result = person.run(tmp_path, script())
    assert (result["complete"], result["trials"]["accepted"]) == (False, 1)
    with pytest.warns(UserWarning, match="stopped before its end"):
        assert load_map(tmp_path).blind_spot.width_px == 150


@pytest.fixture
def mapped(tmp_path):
    """A safe zone of 100 x 120 px at (220, -20)."""
    whole_run(tmp_path, lambda _: False, *FOUR_TRIALS, "staircase.start_px=0")
    return load_map(str(tmp_path))


@pytest.mark.parametrize(
    ("center", "size", "shape", "fits"),
    [
        ((220, -20), (100, 120), "ellipse", True),
        ((220, -20), 101, "ellipse", False),
        ((220, -20), (70, 84), "rectangle", True),
        ((220, -20), (72, 86), "rectangle", False),
        ((259, -20), 20, "ellipse", True),
        ((261, -20), 20, "ellipse", False),
        ((255, 22), 10, "ellipse", False),
        ((math.nan, 0), 1, "ellipse", False),
    ],
)
def test_fits(mapped, center, size, shape, fits):
    assert mapped.fits(center_px=center, size_px=size, shape=shape) is fits


def test_fits_in_degrees_but_not_in_mixed_units(mapped):
    assert mapped.safe_zone.center_deg == pytest.approx((16.22, -0.62), abs=0.01)
    assert mapped.fits(center_deg=(16.2, -0.6), size_deg=3)
    assert not mapped.fits(center_deg=(16.2, -0.6), size_deg=3.2)
    with pytest.raises(ValueError, match="center_px and size_px"):
        mapped.fits(center_px=(220, -20), size_deg=1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "cannot be read"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format": 99}', "Upgrade"),
        ('{"format": 1, "blind_spot": null}', "mapped no blind spot"),
    ],
)
def test_load_map_says_what_is_wrong(tmp_path, text, words):
    if text:
        (tmp_path / "result.json").write_text(text)
    with pytest.raises(ValueError, match=words):
        load_map(tmp_path)


def test_data_reach_the_disk_while_the_run_goes_and_from_another_thread(tmp_path, monkeypatch):
    writing = recorder.Recorder(tmp_path, "")
    threads = set()
    monkeypatch.setattr(os, "fsync", lambda _: threads.add(threading.current_thread()))
    clicks = [np.float32(1), math.nan]
    writing.add_event({"event": "start", "format": 1, "clicks": clicks})
    clicks.clear()
    writing.add_frame(FRAME, np.ones((3, 5)), 4, timed=True, fixating=True)
    deadline = time.monotonic() + 30
    while len(read_gaze(tmp_path)) < 3 and time.monotonic() < deadline:
        time.sleep(0.02)
    assert read_journal(tmp_path)[0]["clicks"] == [1, None]
    assert read_frames(tmp_path).tolist() == [(0.5, False, True, True, True, 1, 2, 4)]
    assert [thread.name for thread in threads] == ["recorder"]
    writing.close()


def test_torn_ends_are_left_out(tmp_path):
    whole_run(tmp_path, None, *QUICK, tracker=Tracker())
    before = len(read_journal(tmp_path)), len(read_gaze(tmp_path))
    for name in ("journal.jsonl", "gaze.npy"):
        with (tmp_path / name).open("ab") as file:
            file.write(b'{"event')
    assert (len(read_journal(tmp_path)), len(read_gaze(tmp_path))) == before


def test_a_failed_write_is_raised(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    writing = recorder.Recorder(tmp_path, "")
    monkeypatch.setattr(os, "fsync", full)
    writing.add_event({"event": "start"})
    with pytest.raises(RunError, match="No space left"):
        writing.close()


def test_a_run_is_never_overwritten(tmp_path):
    whole_run(tmp_path, None, *QUICK)
    with pytest.raises(InputError, match="never overwritten"):
        whole_run(tmp_path, None, *QUICK, "seed=2")
    assert json.loads((tmp_path / "result.json").read_text())["seed"] == 1
