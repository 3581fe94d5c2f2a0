"""The display check and the frame loop, against monitors that know when their light came."""

import json

import numpy as np
import pytest
from blindspot_engine import Experiment
from blindspot_engine.calibration.display_check import check_display
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.loop.dropped import DroppedFrames
from blindspot_engine.engine.loop.loop import TrackerCare
from blindspot_engine.engine.system.compositor import Desktop
from blindspot_engine.session.devices import Findings, Mode, verify_timing
from blindspot_engine.session.outputs import write_outcome
from glx_model import Monitor
from scripted import Person, Tracker, experiment

RIG = experiment().settings.rig.display


def verify(monitor, rig=RIG, **mode):
    findings = Findings({"verified": False, "refresh_hz": rig.refresh_hz}, "none")
    verify_timing(monitor, rig, Mode(**mode), monitor.clock, findings)
    return findings


@pytest.mark.parametrize(
    ("mode", "oml"),
    [("double", True), ("finish", True), ("triple", True), ("double", False), ("finish", False)],
)
@pytest.mark.parametrize(
    "busy", [{}, {"slow_share": 0.2}, {"late_share": 0.25}, {"draw_s": 0.009}], ids=str
)
def test_a_steady_monitor_passes_however_busy_the_computer(mode, oml, busy):
    for seed in range(8):
        monitor = Monitor(mode, 85.3, oml, seed=seed, **busy)
        timing = verify(monitor).timing
        assert (timing["verified"], monitor.paced) == (True, False)
        assert timing["refresh_hz"] == pytest.approx(85.3, abs=0.03)
        assert timing["stamps"] == ("driver" if oml else "finish")


def test_a_computer_that_drops_many_frames_is_warned_of():
    assert verify(Monitor()).warnings == []
    assert "dropped 2" in verify(Monitor(late_share=0.25)).warnings[0]


@pytest.mark.parametrize(
    ("faults", "words", "paced"),
    [
        ({"mode": "free"}, "do not wait", True),
        ({"mode": "free", "oml": False, "draw_s": 1 / 85}, "do not wait", True),
        ({"hz": 60}, r"at 60\.0\d Hz, and the rig says 85", True),
        ({"hz": 240}, r"at 2\d\d\.\d\d Hz", True),
        ({"mode": "adaptive"}, "adaptive sync.*Switch off|ProMotion", False),
        ({"mode": "adaptive", "late_share": 0.05, "slow_share": 0.1}, "adaptive sync", False),
        ({"mode": "adaptive", "oml": False, "draw_s": 0.005}, "adaptive sync", False),
        ({"mode": "triple", "oml": False}, "queues frames", False),
        ({"mode": "triple", "oml": False, "slow_share": 0.2}, "queues frames", False),
        ({"mode": "adaptive", "oml": False, "slow_share": 0.1}, "adaptive sync", False),
        ({"desktop": Desktop(rate_hz=60)}, "system says that the monitor refreshes at 60", False),
        ({"desktop": Desktop(wayland=True), "oml": False}, "Wayland.*X11 session", False),
        ({"screen_px": (1920, 1080)}, "screen has 1920 x 1080", False),
        ({"size_px": (1280, 930)}, "window has 1280 x 930", False),
    ],
)
def test_a_bad_one_stops_the_run_or_marks_it(faults, words, paced):
    with pytest.raises(InputError, match=words) as refusal:
        verify(Monitor(**faults))
    monitor = Monitor(**faults)
    findings = verify(monitor, unverified_timing=True)
    assert (findings.timing["verified"], monitor.paced) == (False, paced)
    assert findings.warnings[0] == str(refusal.value).splitlines()[0]


def test_a_system_that_rounds_its_rate_down_is_no_contradiction():
    monitor = Monitor(hz=59.94, desktop=Desktop(rate_hz=59))
    assert check_display(monitor, monitor.clock, 60).timing_problems(60) == []


@pytest.mark.parametrize(
    ("tell", "believed"),
    [
        pytest.param(lambda t_s, n: (t_s, n), True, id="true"),
        pytest.param(lambda t_s, n: None if n == 9 else (t_s, n), True, id="one failure"),
        pytest.param(lambda t_s, n: None, False, id="failing"),
        pytest.param(lambda t_s, n: (t_s - 1000, n), False, id="on another clock"),
        pytest.param(lambda t_s, n: (t_s - 1 / 85, n - 1), False, id="of the frame before"),
        pytest.param(lambda t_s, n: (t_s, 7), False, id="a counter that stands"),
        pytest.param(lambda t_s, n: (t_s, 3 * n), False, id="another monitor's counter"),
    ],
)
def test_driver_stamps_must_prove_themselves(tell, believed):
    assert Monitor(tell=tell, slow_share=0.2).use_driver_stamps() == believed


def test_a_miss_cannot_hide_behind_a_slow_stamp():
    lateness = DroppedFrames(1)
    late = [lateness.is_late(t_s, None) for t_s in (0, 1, 2.4, 3.7, 5.02, 6.02)]
    assert late == [False, False, False, False, True, False]


def flashes(folder, mode, hz, oml, trials=200, **traits):
    """Runs flashes of 6 frames. Returns the frames, their light, and the accepted onsets."""
    person = Person(f"rig.display.refresh_hz={hz}", tracker=Tracker())
    monitor = Monitor(mode, hz, oml, person.clock, **traits)
    rig = person.experiment.settings.rig.display
    person.findings = verify(monitor, rig, unverified_timing=True)
    person.present, person.flip_info = monitor.present, monitor.flip_info
    monitor.late_share, first, onsets = 0.03, len(monitor.flips), []

    def procedure(stage):
        for trial in range(trials):
            yield from stage.show()
            shown = []
            for _ in range(7):
                shown.append((yield from stage.show(timed=True, contingent=trial % 2)))
            onsets.extend([shown[0].index] * (not any(frame.late for frame in shown)))

    person.experiment = Experiment(person.experiment.settings)
    person.experiment.procedure = procedure
    person.run(folder, person.wait(10**6))
    light_s = np.array(monitor.flips)[first:, 0]
    return person, np.load(folder / "frames.npy"), light_s, np.array(onsets)


@pytest.mark.parametrize(
    ("mode", "hz", "oml"),
    [
        ("double", 60, True),
        ("finish", 85, True),
        ("triple", 60, True),
        ("triple", 85, True),
        ("adaptive", 85, True),
        ("double", 85, False),
        ("finish", 60, False),
    ],
)
def test_the_log_is_true_of_the_light(tmp_path, mode, hz, oml):
    _, frames, light_s, onsets = flashes(tmp_path, mode, hz, oml, slow_share=0.01)
    late = np.diff(light_s) * hz > 1.25
    assert late.sum() > 30
    # With no stamps, waking a whole period late looks like a miss, one frame before the true one.
    assert (frames["late"][1:] | (frames["late"][:-1] & (not oml)))[late].all()
    assert np.median(np.abs(frames["t_s"] - light_s)) < (1e-9 if oml else 1e-4)
    assert len(onsets) > 100
    assert (light_s[onsets + 6] - light_s[onsets]) * hz == pytest.approx(6, abs=0.25)


@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ({"oml": True}, ["delay from a flip"]),
        ({"oml": False}, ["no flip times", "delay from a flip"]),
        ({"oml": True, "desktop": Desktop(compositor=True)}, ["has a compositor", "delay from"]),
    ],
)
def test_result_and_report_say_what_software_cannot_know(tmp_path, traits, words):
    person = flashes(tmp_path, "double", 85, trials=2, **traits)[0]
    write_outcome(tmp_path, person.experiment)
    doubts = json.loads((tmp_path / "result.json").read_text())["timing"]["doubts"]
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    for doubt, part in zip(doubts, [*words, "photodiode = true"], strict=True):
        assert part in doubt
        assert part in report


def test_a_frame_that_is_held_while_an_answer_is_saved_can_be_late_too(tmp_path):
    class Holding(TrackerCare):
        def attend(self, frames, scene, frame):
            person.stall_s = 0.02
            frames.hold(scene, 0.001)

    person = Person()
    person.care = Holding()
    assert person.run(tmp_path, person.wait(5))["timing"]["late_frames"] == 3
