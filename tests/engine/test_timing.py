"""Late gaze reads, the driver's stamps and what the loop records of them, on a virtual clock."""

import gc
import json
import subprocess
import sys

import numpy as np
import pytest
from blindspot_engine.engine.loop.late_latch import LateLatch
from desktop import xvfb
from places import ROOT
from scripted import Person, Tracker, run_procedure

PERIOD_S = 1 / 85


def wait_after(latch, costs_s):
    due_s = latch.due_s(0, None)
    for frame, cost_s in enumerate(costs_s, 1):
        due_s = latch.due_s(frame * PERIOD_S, due_s + cost_s)
    return due_s - len(costs_s) * PERIOD_S


@pytest.mark.parametrize(
    ("costs_s", "margin_s"),
    [
        pytest.param([0.002] * 5, PERIOD_S, id="no wait before it knows the cost"),
        pytest.param([0.002] * 50, 0.003, id="the cost and a millisecond"),
        pytest.param([0.002] * 150 + [0.05], 0.003, id="one stall changes nothing"),
        pytest.param([0.001] * 150 + [0.002] * 2, 0.003, id="two small ones are covered"),
        pytest.param([0.002] * 150 + [0.05] * 2, PERIOD_S / 3, id="large ones by a third"),
        pytest.param([0.002] * 150 + [0.005] * 10, 0.006, id="a dearer scene in full"),
        pytest.param([0.005] * 50 + [0.002] * 400, 0.0027, id="and is forgotten"),
        pytest.param([0.02] * 50, PERIOD_S, id="never before the swap"),
    ],
)
def test_the_margin_follows_recent_costs(costs_s, margin_s):
    assert wait_after(LateLatch(85), costs_s) == pytest.approx(PERIOD_S - margin_s, abs=0.00025)


@pytest.mark.parametrize(("cost_s", "earlier_s"), [(0.002, 0.0004), (0.05, 0)])
def test_a_miss_widens_the_margin_unless_a_stall_explains_it(cost_s, earlier_s):
    latch = LateLatch(85)
    wait_s = wait_after(latch, [0.002] * 150)
    due_s = latch.due_s(160 * PERIOD_S, 150 * PERIOD_S + wait_s + cost_s, late=True)
    assert due_s - 160 * PERIOD_S == pytest.approx(wait_s - earlier_s, abs=1e-5)


def test_a_stamp_that_comes_late_does_not_put_off_the_reading():
    latch = LateLatch(85)
    wait_s = wait_after(latch, [0.002] * 150)
    due_s = latch.due_s(151 * PERIOD_S + 0.002, 150 * PERIOD_S + wait_s + 0.002)
    assert due_s - 151 * PERIOD_S == pytest.approx(wait_s, abs=1e-4)


@pytest.mark.parametrize(("draw_s", "flushed"), [(0.002, True), (0.011, False)])
def test_the_next_frame_is_cleared_early_only_in_idle_time(tmp_path, draw_s, flushed):
    person, flushes = Person(tracker=Tracker()), []
    person.draw_s, person.flip_info.flush = draw_s, lambda: flushes.append(1)

    def procedure(stage):
        for _ in range(50):
            yield from stage.show(timed=True, contingent=True)

    run_procedure(person, tmp_path, procedure)
    assert bool(flushes) == flushed


@pytest.mark.parametrize(("contingent", "age_ms"), [(True, 3.5), (False, 12.3)])
def test_a_contingent_scene_gets_fresh_gaze_and_its_age_is_stored(tmp_path, contingent, age_ms):
    person = Person(tracker=Tracker())
    person.draw_s = 0.002

    def procedure(stage):
        for _ in range(200):
            yield from stage.show(timed=True, contingent=contingent)

    frames = run_procedure(person, tmp_path, procedure)
    assert not frames["late"].any()
    assert np.median(frames["gaze_age_ms"][20:]) == pytest.approx(age_ms, abs=0.3)


def test_the_age_of_gaze_runs_to_the_light(tmp_path):
    def procedure(stage):
        for _ in range(30):
            yield from stage.show(timed=True, contingent=True)

    def ages_ms(delay_ms):
        (folder := tmp_path / str(delay_ms)).mkdir()
        person = Person(f"rig.display.delay_ms={delay_ms}", tracker=Tracker())
        return run_procedure(person, folder, procedure)["gaze_age_ms"][5:]

    assert ages_ms(12) - ages_ms(0) == pytest.approx(12, abs=0.001)


def test_the_drivers_counter_shows_a_miss_that_the_stamps_hide(tmp_path):
    person = Person()

    def count(scene):
        person.flip_info.count = len(person.scenes) + (len(person.scenes) > 5)

    def procedure(stage):
        for _ in range(10):
            yield from stage.show()

    person.on_scene = count
    assert np.flatnonzero(run_procedure(person, tmp_path, procedure)["late"]).tolist() == [5]


def test_the_collector_rests_while_a_scene_is_timed(tmp_path):
    person, collecting = Person(), []
    person.on_scene = lambda scene: collecting.append(gc.isenabled())
    interval_s = sys.getswitchinterval()

    def procedure(stage):
        assert sys.getswitchinterval() <= (0.001 if sys.platform == "win32" else 0.0005)
        for timed in (False, True, True, False, False):
            yield from stage.show(timed=timed)

    run_procedure(person, tmp_path, procedure)
    assert collecting == [True, False, False, False, True]
    assert (gc.isenabled(), sys.getswitchinterval()) == (True, interval_s)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
@pytest.mark.parametrize("scene", ["search", "scotoma", "wedge"])
def test_the_frame_benchmark_runs(scene):
    script = ROOT / "benchmarks" / "frames.py"
    with xvfb() as env:
        command = [sys.executable, script, "--scene", scene, "--frames=30"]
        figures = json.loads(subprocess.check_output(command, env=env))
    assert set(figures["cpu"]) == set(figures["total"]) == {"p50", "p99", "max"}
    assert (figures["scene"], figures["frames"]) == (scene, 30)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_an_idle_window_costs_no_dispatch():
    script = """
import pyglet, time
from blindspot_engine.engine.system import event_pump
window, calls = pyglet.window.Window(fullscreen=True), []
pump = event_pump(window)
for _ in range(10):
    window.flip(), time.sleep(0.02), pump()
window.dispatch_events = lambda: calls.append(1)
pump()
print(len(calls))
"""
    with xvfb() as env:
        done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True)
    assert done.stdout.split() == [b"0"]
