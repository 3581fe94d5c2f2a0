"""A run folder that other programs hold, replace or write."""

import errno
import json
import os
import shutil
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from blindspot_engine.engine.config import files
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.frame import Frame
from blindspot_engine.engine.recording import claims
from blindspot_engine.engine.recording.folder import claim, read_journal, write_whole
from blindspot_engine.engine.recording.recorded import Recorded
from blindspot_engine.engine.recording.recorder import Recorder
from blindspot_engine.session import record as session
from blindspot_engine.session.watch.follow import Follower
from places import RUNS

STORED = RUNS / "format-2"
QUICK = ("run", "blindspot-quick", "--simulate", "--headless", "--set=border.round_trips=1")
RECORDING = ("journal.jsonl", "frames.npy", "gaze.npy", "protocol.toml")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows protects open files")


def replace(path):
    shutil.copy(path, path.with_name("copy")).replace(path)


def cut(path):
    os.truncate(path, path.stat().st_size - 1)


def swap_folder(folder):
    shutil.copytree(folder.rename(folder.with_name("old")), folder)


class Run:
    """Each step is a record, a frame and a sample."""

    def __init__(self, folder, claimed=None):
        self.folder, self.recorder, self.steps = folder, Recorder(folder, "seed = 1", claimed), 0

    def go(self, steps):
        for n in range(self.steps, self.steps + steps):
            self.recorder.add_event({"event": "step", "format": 2, "frame": n, "t_s": n + 1})
            frame = Frame(n, n + 1.0, pointer_px=(0, 0))
            self.recorder.add_frame(frame, np.full((1, 5), n + 1.0), 1, timed=True, fixating=True)
        self.steps += steps
        self.recorder.save_now()

    def close(self):
        self.recorder.close()

    def warnings(self):
        return " ".join(event["text"] for event in Recorded(self.folder).of("warning"))

    def assert_whole(self):
        times_s = list(range(1, self.steps + 1))
        assert [event["t_s"] for event in Recorded(self.folder).of("step")] == times_s
        assert np.load(self.folder / "frames.npy")["t_s"].tolist() == times_s
        assert np.load(self.folder / "gaze.npy")["t_s"].tolist() == times_s
        assert (self.folder / "protocol.toml").read_text() == "seed = 1"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "run").mkdir()
    return tmp_path / "run"


@posix
@pytest.mark.parametrize("steps_after", [0, 3])
@pytest.mark.parametrize("harm", [replace, Path.unlink])
@pytest.mark.parametrize("name", RECORDING)
def test_a_replaced_or_deleted_file_ends_whole(folder, name, harm, steps_after):
    with closing(Run(folder)) as run:
        run.go(3)
        harm(folder / name)
        run.go(steps_after)
    run.assert_whole()
    assert name in run.warnings() or (name, harm) == ("protocol.toml", replace)


@posix
@pytest.mark.parametrize(
    "harm", [shutil.rmtree, swap_folder, lambda folder: folder.rename(folder.with_name("new"))]
)
def test_a_folder_that_is_taken_away_is_put_back_and_claimed(folder, harm):
    with claim(folder) as claimed, closing(Run(folder, claimed)) as run:
        run.go(3)
        harm(folder)
        run.go(3)
        with pytest.raises(InputError, match="in use"), claim(folder):
            pass
    run.assert_whole()
    assert "put back" in run.warnings()


@pytest.mark.parametrize("name", ["journal.jsonl", "protocol.toml"])
def test_what_another_wrote_in_a_file_is_kept_beside_it(folder, name):
    with closing(Run(folder)) as run:
        run.go(3)
        theirs = (folder / name).read_bytes().replace(b"1", b"9")
        with (folder / name).open("r+b") as file:
            file.write(theirs)
    run.assert_whole()
    assert (folder / f"{name}.replaced").read_bytes() == theirs


def test_files_cut_in_place_lose_no_record_and_keep_the_frame_numbers(folder):
    with closing(Run(folder)) as run:
        run.go(3)
        for name in RECORDING:
            cut(folder / name)
        run.go(2)
    assert len(Recorded(folder).of("step")) == 5
    np.testing.assert_equal(np.load(folder / "frames.npy")["t_s"], [1, 2, np.nan, 4, 5])
    assert np.load(folder / "gaze.npy")["t_s"].tolist() == [1, 2, 4, 5]
    assert "gaze.npy was cut short" in run.warnings()


@posix
def test_the_operator_is_told_if_the_folder_cannot_be_put_back(folder):
    with closing(Run(folder)) as run:
        run.go(3)
        folder.rename(folder.with_name("old"))
        folder.touch()
        run.go(3)
        assert str(folder) in run.recorder.trouble
        assert "kept in memory" in run.recorder.cure
        folder.unlink()
    run.assert_whole()


def test_the_watcher_outlasts_a_missing_file(tmp_path):
    follower = Follower(tmp_path / "run")
    follower.update()
    shutil.copytree(STORED, follower.folder)
    follower.update()
    assert follower.events == read_journal(STORED)


@posix
@pytest.mark.parametrize("harm", [replace, Path.unlink])
def test_a_second_writer_is_refused_whatever_became_of_the_lock(cli, lab, harm):
    folder = shutil.copytree(STORED, lab / "run")
    with claim(folder):
        harm(folder / ".lock")
        for command in ("resume", "report"):
            done = cli(command, "run")
            assert (done.exit_code, "in use by another process" in done.stderr) == (2, True)


@pytest.mark.slow
@posix
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_drive_without_locks(cli, lab, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    folder = shutil.copytree(STORED, lab / "run")
    (folder / ".lock").touch()
    monkeypatch.setattr(claims, "_WATCH_S", 0)
    with pytest.warns(UserWarning, match="without file locks"), claim(folder):
        pass
    with closing(Run(lab / "live")) as run:
        monkeypatch.setattr(claims.time, "sleep", lambda _: run.go(1))
        with pytest.raises(InputError, match="in use"), claim(run.folder):
            pass
    if code == errno.ENOLCK:
        done = cli(*QUICK, "--out=new")
        assert (done.exit_code, "without file locks" in done.stderr) == (0, True)


@pytest.fixture
def held(monkeypatch):
    """Windows refuses to delete, rename or replace a file that is open without FILE_SHARE_DELETE,
    says Microsoft's page on CreateFile. There the file is really opened."""
    monkeypatch.setattr(files, "PATIENCE_S", 0.1)
    paths = set()

    def guarded(call):
        def guard(*names, **keys):
            if paths & {Path(name).absolute() for name in names}:
                raise PermissionError(errno.EACCES, "Access is denied", str(names[0]))
            return call(*names, **keys)

        return guard

    if sys.platform != "win32":
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))

    @contextmanager
    def hold(path):
        paths.add(path)
        with path.open("ab"):
            yield
        paths.remove(path)

    return hold


def contents(folder):
    paths = (path for path in folder.rglob("*.*") if path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@pytest.mark.parametrize("name", ["trials.csv", "report.html", "result.json"])
def test_resume_names_a_held_file_and_changes_nothing(cli, lab, held, name):
    folder = shutil.copytree(STORED, lab / "run")
    for output in ("trials.csv", "report.html"):
        (folder / output).write_text("old")
    before = contents(folder)
    with held(folder / name):
        done = cli("resume", "run")
        assert (done.exit_code, f"{name}: open in another program" in done.stderr) == (2, True)
        with pytest.raises(InputError, match=f"{name}: open in another program"):
            Recorder(folder, Recorded(folder))
    assert contents(folder) == before


def test_report_writes_every_file_that_is_not_held(cli, lab, held):
    folder = shutil.copytree(STORED, lab / "run")
    cli("report", "run")
    fresh = contents(folder)
    outputs = set(fresh) - set(RECORDING)
    figure = min(name for name in outputs if name.endswith(".svg"))
    for name in outputs:
        (folder / name).write_text("old")
    with held(folder / "result.json"), held(folder / figure):
        done = cli("report", "run")
    assert done.exit_code != 0
    assert "result.json" in done.stderr
    assert Path(figure).name in done.stderr
    assert contents(folder) == fresh | {"result.json": b"old", figure: b"old"}


@pytest.mark.slow
def test_a_run_ends_with_its_result_though_a_table_is_held(cli, lab, held, monkeypatch):
    record, hold = session.record, held(lab / "run" / "trials.csv")
    monkeypatch.setattr(session, "record", lambda *args: (record(*args), hold.__enter__()))
    done = cli(*QUICK, "--out=run")
    hold.__exit__(None, None, None)
    assert (done.exit_code, "trials.csv: open in another program" in done.stderr) == (0, True)
    assert json.loads((lab / "run" / "result.json").read_text())["complete"]
    assert (lab / "run" / "report.html").exists()


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path, held, monkeypatch):
    monkeypatch.setattr(files, "PATIENCE_S", 30)
    hold = held(tmp_path / "a.csv")
    hold.__enter__()
    threading.Timer(0.1, hold.__exit__, (None, None, None)).start()
    write_whole(tmp_path / "a.csv", "new")
    assert contents(tmp_path) == {"a.csv": b"new"}


def test_the_doubts_of_every_sitting_reach_the_result(lab):
    from blindspot_engine.session.reporting import result_of
    from blindspot_engine.session.stored import load_run

    folder = shutil.copytree(STORED, lab / "run")
    assert result_of(folder, load_run(folder))["timing"]["doubts"] == []
    with (folder / "journal.jsonl").open("a") as file:
        for doubts in (["a"], ["b", "a"]):
            sitting = read_journal(STORED)[0] | {"event": "resume"}
            sitting["timing"]["doubts"] = doubts
            print(json.dumps(sitting), file=file)
    assert result_of(folder, load_run(folder))["timing"]["doubts"] == ["a", "b"]
