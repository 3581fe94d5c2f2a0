"""Interruptions of every kind, and what is left after them."""

import errno
import json
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from blindspot_engine import load_map
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.recording import arrays
from blindspot_engine.engine.recording.folder import claim, read_journal, scan_journal
from blindspot_engine.engine.version import FORMAT
from desktop import COMMAND
from kills import answers, kill_and_resume
from places import RUNS
from scripted import FOUR_TRIALS, LOW_CLICKS, Person, Tracker
from tracked import Tracked

SHORT = (
    "staircase.order=interleaved",
    "staircase.min_trials=3",
    "staircase.min_reversals=0",
    "staircase.duration_s=0.03",
    "staircase.pause_s=0",
    "scaling.repeats=1",
    "scaling.duration_s=0.03",
    "scaling.pause_s=0",
)


def sees(target):
    return sum(target.center_px) % 3 < 1 or getattr(target, "size_px", [0])[0] > 150


def conditions(events):
    timeless = ("frame", "t_s", "onset_frame", "onset_s", "offset_s", "response_s")
    # The script approaches a border from the side that its own last click did not use.
    left_out = (*timeless, "directions")
    return [{k: v for k, v in e.items() if k not in left_out} for e in answers(events)]


def carry_on(person, folder):
    """Does whatever the run asks for, from wherever it stands."""
    past = read_journal(folder) if folder.exists() else []
    paths = sum(event["event"] == "path" for event in past)
    clicks = sum(event["event"] == "click" and event["path"] > paths for event in past)
    if paths < 3:
        return whole_from(person, [LOW_CLICKS[paths][clicks:], *LOW_CLICKS[paths + 1 :]])
    return whole_from(person, None)


def whole_from(person, paths):
    if paths:
        yield from person.border(paths)
    yield from person.trials(sees)


@pytest.mark.slow
def test_a_run_stopped_anywhere_goes_on_with_the_same_trials(tmp_path):
    unbroken = Person(*SHORT)
    wanted = unbroken.run(tmp_path / "unbroken", carry_on(unbroken, tmp_path / "unbroken"))
    for frames in range(1, len(unbroken.scenes) - 3, 7):
        folder, first, second = tmp_path / str(frames), Person(*SHORT), Person(*SHORT)
        script = carry_on(first, folder)
        assert not first.run(folder, (next(script) for _ in range(frames)))["complete"]
        result = second.run(folder, carry_on(second, folder), resume=True)
        assert conditions(second.events) == conditions(unbroken.events)
        assert (result["complete"], result["blind_spot"]) == (True, wanted["blind_spot"])
        assert len(result["resumed"]) == len(second.logged("border_done")) == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_kills_at_random_moments(tmp_path):
    assert len(kill_and_resume(tmp_path / "run", 1, 4)) >= 3


def test_the_screen_is_held_until_the_answer_is_on_the_disk(tmp_path, monkeypatch):
    person, slow, sync = Person(*FOUR_TRIALS, "staircase.pause_s=0"), threading.Event(), os.fsync
    monkeypatch.setattr(type(person.clock), "real", True)

    def script():
        yield from held_border(person)
        yield from person.start_trial()
        monkeypatch.setattr(os, "fsync", lambda file: slow.wait() and sync(file))
        try:
            yield from person.answer(seen=True)
            for _ in range(50):
                yield from person.press("space")
                assert not person.bullseye
        finally:
            slow.set()
        yield from person.start_trial()
        on_disk.append(answers(read_journal(tmp_path))[-1]["event"])

    on_disk = []
    person.run(tmp_path, script())
    assert on_disk == ["trial"]


def held_border(person):
    """With a real disk, a path begins only once the last is saved."""
    yield from person.lead_in()
    for clicks_px in LOW_CLICKS:
        yield from person.click(*clicks_px)
        yield from person.press("space")
        shown = person.scenes[-1]
        while person.scenes[-1] is shown:
            yield


def test_a_full_disk_pauses_the_run_and_nothing_is_lost(tmp_path, monkeypatch):
    person, write = Person(*FOUR_TRIALS, tracker=Tracker()), arrays.GrowingFile._write_at
    monkeypatch.setattr(type(person.clock), "real", True)

    def half(self, offset, data):
        write(self, offset, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    def script():
        yield from held_border(person)
        yield from person.start_trial()
        monkeypatch.setattr(arrays.GrowingFile, "_write_at", half)
        yield from person.answer(seen=False)
        while "No space left" not in person.text:
            yield
        yield from person.press("space", "space")
        assert "paused" in person.text
        monkeypatch.setattr(arrays.GrowingFile, "_write_at", write)
        yield from person.press("space", "left")
        yield from person.trials(lambda target: False)

    result = person.run(tmp_path, script())
    assert (result["complete"], result["trials"]["accepted"]) == (True, 4)
    assert result["timing"]["frames"] == len(person.scenes)
    times_ms = np.load(tmp_path / "gaze.npy")["t_s"] * 1000
    assert np.array_equal(times_ms.round(), np.arange(len(times_ms)))


def test_a_power_cut_leaves_zeros_and_a_torn_record(cli, lab):
    folder = shutil.copytree(RUNS / f"format-{FORMAT}", lab / "run")
    (folder / "result.json").unlink()
    for name, cut, torn in (
        ("journal.jsonl", 0, b'{"event": "tri\0\0\0\0\n{"event": "key"}\n\0\0'),
        ("frames.npy", 60 * arrays.FRAME.itemsize + 3, bytes(200)),
        ("gaze.npy", 5, bytes(300)),
    ):
        data = (folder / name).read_bytes()
        (folder / name).write_bytes(data[: len(data) - cut] + torn)
    done = cli("report", "run")
    assert ("Stopped before" in done.stdout, "cut short" in done.stderr) == (True, True)
    assert "Incomplete" in (folder / "report.html").read_text()
    person = Person(*FOUR_TRIALS, "staircase.start_px=10")
    result = person.run(folder, person.trials(lambda target: False), resume=True)
    assert (result["complete"], result["trials"]["accepted"]) == (True, 4)
    assert any("cut short" in warning for warning in result["warnings"])
    last = person.logged("trial")[-1]
    assert np.load(folder / "frames.npy")["t_s"][last["frame"]] == last["t_s"]


def test_a_journal_cut_or_damaged_anywhere_gives_whole_records_or_a_message(tmp_path):
    data = (RUNS / "format-1" / "journal.jsonl").read_bytes()
    events, rng = read_journal(RUNS / "format-1"), np.random.default_rng(0)
    for at in rng.integers(data.index(b"\n") + 1, len(data), 200):
        (tmp_path / "journal.jsonl").write_bytes(data[:at])
        whole = data[:at].count(b"\n")
        assert scan_journal(tmp_path)[::2] == (events[:whole], data[:at].rpartition(b"\n")[2])
        if whole < len(events) - 2:
            (tmp_path / "journal.jsonl").write_bytes(data[:at] + b"\x01" + data[at:])
            with pytest.raises(InputError, match=f"line {whole + 1}: damaged"):
                read_journal(tmp_path)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_run_of_each_format_opens_reports_and_resumes(cli, lab, version):
    folder = shutil.copytree(RUNS / f"format-{version}", lab / "run")
    stored = json.loads((folder / "result.json").read_text())
    assert stored["format"] == version
    with pytest.warns(UserWarning, match="stopped before"):
        assert load_map(folder).blind_spot.center_px == (220, -20)
    assert cli("report", "run").exit_code == 0
    rebuilt = json.loads((folder / "result.json").read_text())
    for key in ("blind_spot", "safe_zone", "paths", "staircases", "trials", "warnings"):
        assert rebuilt[key] == stored[key]
    person = Person(*FOUR_TRIALS, "staircase.start_px=10")
    result = person.run(folder, person.trials(lambda target: False), resume=True)
    assert (result["complete"], result["blind_spot"]["width_px"]) == (True, 180)
    assert len(np.load(folder / "frames.npy")) == stored["timing"]["frames"] + len(person.scenes)


@pytest.mark.slow
@pytest.mark.charts
@pytest.mark.parametrize(
    ("name", "done", "whole"),
    [("adaptive", 3, 40), ("saccade", 2, 7), ("scotoma", 2, 5), ("retinotopy", 1, 2)],
)
def test_an_interrupted_run_of_each_experiment_opens_reports_and_resumes(
    cli, lab, name, done, whole
):
    """Version 0.1.0 made them, and was stopped in the middle of a trial or scan."""
    folder = shutil.copytree(RUNS / f"format-2-{name}", lab / "run")

    def result():
        return json.loads((folder / "result.json").read_text())

    def finished():
        events = read_journal(folder)
        return sum(bool(event.get("accepted") or event.get("finished")) for event in events)

    stored, journal = result(), (folder / "journal.jsonl").read_bytes()
    assert (stored["complete"], finished()) == (False, done)
    assert cli("report", "run").exit_code == 0
    assert "Incomplete" in (folder / "report.html").read_text(encoding="utf-8")
    assert_kept(stored | {"format": FORMAT}, result())
    resumed = cli("resume", "run", "--headless")
    assert resumed.exit_code == 0, resumed.output
    assert (result()["complete"], len(result()["resumed"])) == (True, 1)
    # An adaptive map may run over, to see that its border closes.
    assert whole <= finished() <= whole + 5 * (name == "adaptive")
    assert (folder / "journal.jsonl").read_bytes().startswith(journal)
    assert (np.diff(np.load(folder / "frames.npy")["t_s"]) > 0).all()


def test_an_adaptive_map_of_format_3_keeps_its_contour_band_and_zone(cli, lab):
    folder = shutil.copytree(RUNS / "format-3-adaptive", lab / "run")
    stored = json.loads((folder / "result.json").read_text())
    assert (stored["format"], stored["adaptive"]["confident"]) == (3, True)
    assert cli("report", "run").exit_code == 0
    assert_kept(stored | {"format": FORMAT}, json.loads((folder / "result.json").read_text()))


def assert_kept(stored, rebuilt, path="result"):
    """A later version may add to a result, but changes nothing that was there."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_kept(value, rebuilt[key], f"{path}.{key}")
    elif isinstance(stored, list):
        for one, other in zip(stored, rebuilt, strict=True):
            assert_kept(one, other, path)
    else:
        assert rebuilt == pytest.approx(stored, abs=1e-6), path


@pytest.mark.slow
@pytest.mark.charts
def test_every_stored_file_names_its_format(cli, lab):
    cli(
        "run",
        "blindspot-quick",
        "--simulate",
        "--headless",
        "--set=border.round_trips=1",
        "--out=run",
    )
    files = [file for file in (lab / "run").rglob("*.*") if file.name != ".lock"]
    assert len(files) >= 8
    for file in files:
        text = file.read_bytes()[:2000].decode(errors="ignore").lower().replace('":', "")
        assert f"format {FORMAT}" in text or text.strip().endswith(",format"), file


@pytest.mark.slow
def test_two_processes_cannot_write_one_run(lab):
    folder = shutil.copytree(RUNS / "format-1", lab / "run")
    with claim(folder):
        for command in ("resume", "report"):
            done = subprocess.run([COMMAND, command, "run"], capture_output=True, text=True)
            assert (done.returncode, "in use by another process" in done.stderr) == (2, True)


def test_a_changed_protocol_is_not_resumed(tmp_path):
    folder = shutil.copytree(RUNS / "format-1", tmp_path / "run")
    person = Person(*FOUR_TRIALS, "staircase.start_px=20")
    with pytest.raises(InputError, match=r"level_px = 10.* leads to 20"):
        person.run(folder, person.trials(bool), resume=True)


def test_resuming_recalibrates_and_fetches_the_earlier_edf(lab, monkeypatch):
    pytest.importorskip("pylink")
    from fake_eyelink import Host

    first, second = (Tracked(lab, lambda clock: Host(clock, monkeypatch)) for _ in range(2))

    def stopped():
        yield from first.border()
        first.host.cable_in = False
        yield from first.until("reconnect")

    first.host.take_calls(monkeypatch)
    assert "only on the tracker's" in " ".join(first.go(stopped())["warnings"])
    second.host.files = first.host.files
    second.host.take_calls(monkeypatch)
    result = second.go(
        (step for s in (second.calibrate, second.finish) for step in s()), resume=True
    )
    assert len(result["tracker"]["calibrations"]) == len(list(second.folder.glob("*.edf"))) == 2
    assert "only on the tracker's" not in " ".join(result["warnings"])
