"""The ring, the reader thread and the gaze sources."""

import math
import sys
import threading
import time

import numpy as np
import pytest
from blindspot_engine.analysis.movements.replay_samples import read_recording
from blindspot_engine.engine.clock import RealClock, VirtualClock
from blindspot_engine.engine.errors import InputError, RunError
from blindspot_engine.engine.gaze.buffer import SampleBuffer
from blindspot_engine.engine.gaze.feed import GazeFeed
from blindspot_engine.engine.gaze.trackers.mouse import MouseGaze
from blindspot_engine.engine.gaze.trackers.replay import ReplayGaze
from blindspot_engine.engine.io.inputs import Inputs
from scripted import QUICK, Person, Tracker

SCREEN = (1280, 960)
CSV = "t_ms,x_px,y_px\n1000,340.5,470\n1002,,\n1004,640,480\n"


def numbered(start, end):
    return np.repeat(np.arange(start, end, dtype=float)[:, None], 5, axis=1)


def test_a_reader_gets_each_sample_once_or_is_told():
    rng, ring = np.random.default_rng(0), SampleBuffer(16)
    written = cursor = 0
    for _ in range(500):
        for count in rng.integers(0, 20, rng.integers(3)):
            ring.write(numbered(written, written + count))
            written += count
        samples, next_cursor, overrun = ring.read(cursor)
        assert overrun == max(0, written - cursor - 16)
        assert np.array_equal(samples, numbered(cursor + overrun, written))
        cursor = next_cursor


def test_rows_overwritten_during_the_copy_count_as_overrun():
    ring = SampleBuffer(8)
    ring.write(numbered(0, 8))

    class Interrupted(np.ndarray):
        def copy(self):
            ring.write(numbered(8, 11))
            return np.asarray(self).copy()

    ring._rows = ring._rows.view(Interrupted)
    samples, cursor, overrun = ring.read(0)
    assert (samples[:, 0].tolist(), cursor, overrun) == ([3, 4, 5, 6, 7], 8, 3)


def test_racing_threads_never_see_a_torn_row():
    ring, total = SampleBuffer(32), 70_000
    writer = threading.Thread(
        target=lambda: [ring.write(numbered(n, n + 7)) for n in range(0, total, 7)]
    )
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        writer.start()
        cursor = 0
        while cursor < total:
            samples, end, overrun = ring.read(cursor)
            assert np.array_equal(samples, numbered(cursor + overrun, end))
            cursor = end
    finally:
        writer.join()
        sys.setswitchinterval(interval)


def test_the_reader_thread_streams_every_sample_and_passes_on_a_failure():
    tracker, threads, times_s = Tracker(), set(), []
    poll = tracker.poll

    def watched(now_s):
        threads.add(threading.current_thread().name)
        if len(times_s) >= 100:
            raise OSError("cable pulled")
        return poll(now_s)

    def read_on():
        for _ in range(3000):
            time.sleep(0.01)
            times_s.extend(feed.read().samples[:, 0])

    tracker.poll = watched
    feed = GazeFeed(tracker, RealClock())
    feed.start()
    with pytest.raises(RunError, match="cable pulled"):
        read_on()
    feed.close()
    assert threads == {"gaze-reader"}
    assert times_s[:100] == [n / 1000 for n in range(100)]


def test_the_mouse_as_the_eye():
    inputs, clock = Inputs(SCREEN), VirtualClock()
    feed = GazeFeed(MouseGaze(inputs), clock)

    def next_frame(resting_px=None):
        clock.wait_until(clock.now_s() + 0.0101)
        return feed.read(resting_px).samples[:, 1:3].tolist()

    inputs.move_to(10, -20)
    next_frame()
    assert next_frame() == [[10, -20]] * 5
    assert next_frame((-300, 0)) == [[-300, 0]] * 5
    inputs.right_button_down = True
    assert np.isnan(next_frame()).all()


@pytest.mark.parametrize(
    "saved",
    [
        CSV.encode(),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        ("sep=;\n" + CSV.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
        CSV.upper().replace(",", " \t ").replace("\n", "\n\n").encode(),
    ],
)
def test_a_csv_replays_at_its_own_pace_from_the_top_left(tmp_path, saved):
    (tmp_path / "gaze.csv").write_bytes(saved)
    replay = ReplayGaze(read_recording(tmp_path / "gaze.csv", SCREEN))
    assert replay.poll(7)[:, :3].tolist() == [[7, -299.5, 10]]
    np.testing.assert_allclose(replay.poll(7.003)[:, :3], [[7.002, math.nan, math.nan]])
    assert (len(replay.poll(8)), len(replay.poll(9))) == (1, 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n", "expected the columns"),
        ("t_ms,x_px,y_px\n", "no gaze"),
        (CSV + "1006,left,3\n", 'line 5: "left" is not a number'),
        (CSV + "900,1,3\n", "line 5: the time"),
        (CSV + "1006,340,5,470\n", "line 5: more cells"),
    ],
)
def test_a_bad_recording_is_refused_by_line(tmp_path, text, words):
    (tmp_path / "gaze.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_recording(tmp_path / "gaze.csv", SCREEN)


def test_a_run_folder_replays_and_then_goes_stale(tmp_path):
    first = Person(*QUICK, tracker=Tracker())
    first.run(tmp_path / "first", first.wait(20))
    second = Person(*QUICK, tracker=ReplayGaze(read_recording(tmp_path / "first", SCREEN)))
    second.run(tmp_path / "second", second.wait(40))
    fixating = np.load(tmp_path / "second" / "frames.npy")["fixating"]
    assert fixating.tolist() == [True] * 26 + [False] * 15
