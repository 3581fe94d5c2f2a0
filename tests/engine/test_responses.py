"""Presses, releases and held keys, on a virtual clock and in a real window."""

import shutil
import time
from types import SimpleNamespace

import numpy as np
import pytest
from blindspot_engine import Experiment
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.loop.loop import TrackerCare
from blindspot_engine.engine.recording.folder import read_journal
from blindspot_engine.engine.system.key_times import key_age, x11_age_s
from desktop import Sitting, xvfb
from scripted import Person


def watch(folder, acts, care=None):
    """One act for each frame. Returns the person, and the frames that the procedure got."""
    person, frames = Person(), []
    person.inputs = Inputs((1280, 960), person.clock)
    person.care = care or person.care

    def procedure(stage):
        while True:
            frames.append((yield from stage.show()))

    person.experiment = Experiment(person.experiment.settings)
    person.experiment.procedure = procedure
    person.run(folder, (act and act(person.inputs) for act in acts))
    return person, frames


def changes(frame):
    return [(key.name, key.pressed) for key in frame.key_events]


def test_a_press_and_its_release_have_their_own_times(tmp_path):
    acts = [lambda i: i.press("a", age_s=0.004), None, lambda i: i.release("a", age_s=0.007)]
    person, frames = watch(tmp_path, [None, *acts, lambda i: (i.press("b"), i.release("b"))])
    assert [frame.held for frame in frames] == [set(), {"a"}, {"a"}, set(), set()]
    assert [frame.keys for frame in frames] == [(), ("a",), (), (), ("b",)]
    assert changes(frames[4]) == [("b", True), ("b", False)]
    times_s = pytest.approx([frames[1].t_s - 0.004, frames[3].t_s - 0.007])
    assert [frames[n].key_events[0].t_s for n in (1, 3)] == times_s
    assert [person.logged(kind)[0]["t_s"] for kind in ("key", "key_release")] == times_s


def test_losing_the_focus_lets_go_of_every_key(tmp_path):
    acts = [lambda i: i.press("a"), lambda i: i.set_focus(focused=False), lambda i: i.release("a")]
    person, frames = watch(tmp_path, acts)
    assert [frame.held for frame in frames] == [{"a"}, set(), set()]
    assert [changes(frame) for frame in frames] == [[("a", True)], [("a", False)], []]
    assert [event["assumed"] for event in person.logged("key_release")] == [True]


def test_no_key_stays_held_over_a_set_up_screen(tmp_path):
    class Asking(TrackerCare):
        def attend(self, frames, scene, frame):
            if frame.index == 1:
                frames.ask("Ready?", "space")

    acts = [lambda i: i.press("a"), None, None, lambda i: i.press("space"), None]
    _, frames = watch(tmp_path, [*acts, lambda i: (i.release("space"), i.release("a"))], Asking())
    assert [frame.held for frame in frames] == [{"a"}, set(), set(), set()]
    assert [changes(frame) for frame in frames] == [[("a", True)], [("a", False)], [], []]


@pytest.mark.parametrize(
    ("stamp_ms", "now_s", "age_s"),
    [
        (5000, 5.0105, pytest.approx(0.01)),
        (2**32 - 4, 2**32 / 1000 + 0.0065, pytest.approx(0.01, abs=1e-6)),
        (5000, 5.0001, 0),
        (0, 3.0, None),
        (9000, 5.0, None),
        (5000, 500.0, None),
    ],
)
def test_the_age_of_an_x11_event(stamp_ms, now_s, age_s):
    assert x11_age_s(stamp_ms, now_s) == age_s


@pytest.mark.parametrize(("kind", "age_s"), [(10, pytest.approx(0.25)), (5, None)])
def test_the_age_of_a_macs_event(monkeypatch, kind, age_s):
    """Among NSEvent's types, 10 is a key going down, and 5 the mouse moving."""
    event = SimpleNamespace(type=lambda: kind, timestamp=lambda: 99.75)
    window = SimpleNamespace(_nswindow=SimpleNamespace(currentEvent=lambda: event))
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr("blindspot_engine.engine.system.key_times.time", clock)
    assert key_age(window)(None) == age_s


# It reads no key while the hands are at work, so only the events' own times can tell them apart.
ASLEEP = """
import pathlib, time

def procedure(stage):
    here = pathlib.Path({folder!r})
    yield from stage.show()
    (here / "asleep").touch()
    while not (here / "wake").exists():
        time.sleep(0.01)
    yield from stage.show()
    frame = yield from stage.show()
    stage.log("held", keys=sorted(frame.held))
"""
RIG = "[display]\nsize_px = [320, 240]\nsize_cm = [40, 30]\ndistance_cm = 57\nrefresh_hz = 60\n"


@pytest.mark.slow
@pytest.mark.skipif(not all(map(shutil.which, ("Xvfb", "xdotool"))), reason="needs Xvfb, xdotool")
def test_real_keys_keep_their_times_and_a_repeat_is_no_release(tmp_path):
    (tmp_path / "study.py").write_text(ASLEEP.format(folder=str(tmp_path)))
    (tmp_path / "rig.toml").write_text(RIG + "[sound]\nenabled = false\n")
    options = ["--rig", tmp_path / "rig.toml", "--participant=p01", "--yes", "--unverified-timing"]
    with (
        xvfb((320, 240)) as env,
        Sitting(env, tmp_path / "run", tmp_path / "study.py", *options) as sitting,
    ):
        sitting.wait_for("start")
        while not (tmp_path / "asleep").exists() and sitting.process.poll() is None:
            time.sleep(0.02)
        # By X11's key codes: Shift goes up before = does, which repeats meanwhile. Then Left.
        before_s = time.monotonic()
        sitting.do("keydown", 50, "keydown", 21, "keyup", 50, "sleep", 0.9, "keyup", 21)
        sitting.do("keydown", 113)
        took_s = time.monotonic() - before_s
        time.sleep(0.05)
        (tmp_path / "wake").touch()
        status, output, result = sitting.finish()
    assert status == 0, output
    events = read_journal(tmp_path / "run")
    keys = [event for event in events if event["event"] in ("key", "key_release")]
    assert [key["key"] for key in keys] == ["lshift", "plus", "lshift", "plus", "left"]
    assert [key["event"] == "key" for key in keys] == [True, True, False, False, True]
    assert 0.9 <= keys[3]["t_s"] - keys[1]["t_s"] <= took_s
    assert np.all(np.diff([key["t_s"] for key in keys]) >= 0)
    assert [event["keys"] for event in events if event["event"] == "held"] == [["left"]]
    assert events[0]["timing"]["key_stamps"] == result["timing"]["key_stamps"] == "event"
