"""A dry run fails where the session would, and shows what the session would show."""

import json
import shutil
import sys
from itertools import groupby

import pytest
from blindspot_engine.engine.study import endless, watchdog
from places import RUNS


def in_trials(*lines, top="pass", count=3):
    """A script whose trial has these lines. The first is line 6 of its file."""
    body = "".join(f"        {line}\n" for line in lines)
    return (
        f"def procedure(stage):\n    {top}\n    gate = stage.fixate((0, 0), tolerance_deg=2)\n"
        f"    def trial(n):\n{body}    yield from stage.trials(trial, {{'n': range({count})}})\n"
    )


@pytest.mark.parametrize(
    "loop",
    [
        "while not (yield from stage.show(DOT)).clicks_px: pass",
        "while not any(abs(x - 60) < 4 for x, _ in (yield from stage.show(DOT)).clicks_px): pass",
        "while 'enter' not in (yield from stage.show(DOT)).keys: pass",
        "while 'return' not in (yield from stage.show(DOT)).keys: pass",
        "while 'q' not in (yield from stage.show(DOT)).keys: pass",
        "while WANTED not in (yield from stage.show(DOT)).keys: pass",
        "while (stage.gaze.position_px or (0, 0))[1] > -70: yield from stage.show(DOT)",
        "while gate.fixating: yield from stage.show(DOT)",
        "while not ('y' in (f := (yield from stage.show())).keys and f.t_s > 1): pass",
        "while not (yield from stage.wait_keys()).isdigit(): pass",
        "yield from stage.wait_keys('return', 1)",
    ],
)
def test_the_simulated_participant_does_what_a_loop_waits_for(own, loop):
    own.write(in_trials("yield from stage.wait_fixation()", loop, top="WANTED = 'f7'", count=2))
    assert (own.finish().column("accepted"), own.warnings) == ([True] * 2, [])


def test_it_makes_saccades_and_looks_where_it_must(own):
    lines = (
        "yield from stage.wait_fixation(DOT)",
        "yield from stage.present(DOT, duration_s=0.1)",
        "saccade = yield from stage.wait_saccade(present=[DOT], timeout_s=1)",
        "look = yield from stage.wait_gaze((-5, 3), 1, 0.2, show=[DOT], timeout_s=2)",
        "return {'rt_s': saccade.rt_s, 'end_px': saccade.end_px, 'at': look.point_deg}",
    )
    own.write(in_trials(*lines)).finish()
    assert own.column("rt_s") == pytest.approx([0.23] * 3, abs=0.1)
    assert own.column("end_px") == [pytest.approx([60, 0], abs=4)] * 3
    assert (own.column("at"), own.warnings) == ([pytest.approx([-5, 3], abs=0.4)] * 3, [])


def test_it_keeps_fixating_in_a_loop_that_ends_by_the_clock(own):
    lines = (
        "yield from stage.wait_fixation()",
        "end_s = stage.frame.t_s + 70",
        "while stage.frame.t_s < end_s: stage.gaze.unread(); yield from stage.show(timed=True)",
    )
    assert own.write(in_trials(*lines, count=1)).finish().column("accepted") == [True]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("while 'Q' not in (yield from stage.show()).keys: pass", "line 6 waits for a key"),
        ("while stage.frame.pointer_px[0] < 999: yield from stage.show()", "waits for the mouse"),
        ("while stage.gaze.position_px != (1, 1): yield from stage.show()", "waits for gaze"),
        ("while True: yield from stage.present(DOT, duration_s=1)", "something other than a key"),
        ("stage.fixate((0, 0), 1e-4); yield from stage.wait_fixation()", "the fixation window"),
        ("while 'space' not in stage.frame.keys: pass", "needs `yield from stage.show"),
        ("yield from stage.wait_keys('spcae')", "Did you mean space?"),
        ("yield from stage.wait_keys('trigger')", "Give its [box] table trigger_keys"),
    ],
)
def test_a_wait_that_cannot_end_is_named(own, monkeypatch, line, words):
    monkeypatch.setattr(endless, "_GIVE_UP_S", 20)
    monkeypatch.setattr(watchdog, "_PATIENCE_S", 0)
    done = own.write(in_trials(line)).run()
    assert (done.exit_code, "cannot end" in done.stderr) == (2, True), done.output
    assert ("study.py, line 6: " in done.stderr, words in done.stderr) == (True, True), done.stderr


def test_a_loop_of_trials_that_cannot_end_is_named(own, monkeypatch):
    monkeypatch.setattr(endless, "_MOST_TRIALS_IN_A_LOOP", 20)
    done = own.write("""
        def procedure(stage):
            def trial():
                return {"correct": (yield from stage.wait_keys("left")) == "Left"}
            while not (yield from stage.trial(trial))["correct"]:
                pass
    """).run()
    assert "The one that begins at line 5 has not ended after 20 trials" in done.stderr


@pytest.mark.parametrize(
    "lines",
    [
        ("left = [3] * 12", "while left: yield from stage.present(duration_s=left.pop())"),
        ("frame = 0", "while frame < 6: frame += 1; __import__('time').sleep(0.1)"),
    ],
)
def test_a_long_loop_that_will_end_is_left_alone(own, monkeypatch, lines):
    monkeypatch.setattr(endless, "_GIVE_UP_S", 20)
    monkeypatch.setattr(watchdog, "_PATIENCE_S", 0)
    own.write(in_trials(*lines, "yield from stage.show()", "return {'accepted': True}", count=1))
    assert own.run().exit_code == 0


@pytest.mark.parametrize(
    ("box", "status"), [('port = "x"\nkind = "forp"', 0), ('trigger_keys = "5"', 2)]
)
def test_a_frame_has_a_trigger_only_from_a_box_that_sends_one(own, monkeypatch, box, status):
    monkeypatch.setattr(endless, "_GIVE_UP_S", 20)
    own.rig.write_text(f"{own.rig.read_text()}[box]\n{box}\n")
    own.write(in_trials("while 'trigger' not in (yield from stage.show()).keys: pass", count=1))
    assert own.run().exit_code == status


def test_a_misspelt_key_beside_a_good_one_is_a_warning(own):
    own.write(in_trials("yield from stage.wait_keys('lfet', 'right')")).finish()
    assert own.warnings == ['"lfet" may be the name of no key. Did you mean left?']


def test_a_sound_that_does_not_exist_is_an_error_at_its_line(own):
    done = own.write(in_trials("stage.play('eror')", "yield from stage.show()")).run()
    assert "line 6: stage.play: there is no sound 'eror'. Did you mean error?" in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "yield from stage.wait_saccade()",
        "while (stage.gaze.position_px or (0, 0))[0] < 40: yield from stage.show()",
    ],
)
def test_a_rig_with_no_tracker_is_warned_of(own, line):
    own.rig.write_text(own.rig.read_text().replace("mouse", "none"))
    own.write(in_trials(line, count=1)).finish()
    assert "[tracker]" in own.warnings[0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("stage.trials(dict, [{'n': n} for n in range(1000)], 10_000)", "limit of 20000 trials"),
        ("stage.trials(dict, {'n': range(10**12)})", "limit of 20000 trials"),
        ("stage.trials(dict, ({'n': n} for n in range(10**12)))", "limit of 20000 trials"),
        ("stage.present(Text((0, 0), 'word ' * 200_000), duration_s=1)", "limit of 20,000"),
        ("stage.instruct('word ' * 200_000)", "limit of 20,000"),
    ],
)
def test_too_much_is_refused_at_once(own, line, words):
    done = own.write(f"def procedure(stage):\n    yield from {line}").run()
    assert (done.exit_code, "line 3" in done.stderr, words in done.stderr) == (2, True, True)
    assert own.scenes == []


def test_a_long_event_log_is_warned_of_and_can_be_read(own, monkeypatch):
    monkeypatch.setattr("blindspot_engine.session.record.LARGE_JOURNAL_BYTES", 100_000)
    own.write(in_trials("yield from stage.show()", "return {'trace': [0.5] * 20_000}")).finish()
    assert "one of more than 2000 MB cannot be read" in own.warnings[0]


def test_durations_that_become_one_are_warned_of_and_listed(own):
    own.write(in_trials("yield from stage.present(DOT, duration_s=(n + 1) / 100)", count=8))
    (warning,) = own.finish().warnings
    assert "10 and 20 ms lasted 16.7 ms; 30 and 40 ms lasted 33.3 ms; 60 and 70 ms" in warning
    assert [one["frames"] for one in own.result["actual_durations"]] == [1, 1, 2, 2, 3, 4, 4, 5]
    assert "83.3" in (own.folder / "report.html").read_text(encoding="utf-8")


def test_a_time_out_that_was_not_reached_is_no_duration(own):
    own.write(in_trials("yield from stage.wait_keys('a', present=DOT, timeout_s=2, judged=False)"))
    assert "actual_durations" not in own.finish().result


def test_a_jittered_duration_is_no_condition(own):
    line = "yield from stage.present(DOT, duration_s=rng.uniform(0.05, 0.1))"
    own.write(
        in_trials("yield from stage.wait_fixation()", line, top="rng = stage.rng('j')", count=9)
    )
    assert own.finish().warnings == []


@pytest.mark.parametrize(
    ("box", "marker", "lit"), [(True, "", 6), (False, ", marker=1", 6), (True, ", marker=1", 3)]
)
def test_the_photodiodes_patch_follows_one_rule_in_every_trial(own, box, marker, lit):
    own.rig.write_text(own.rig.read_text() + '[markers]\nport = "x"\n' * box)
    lines = (
        "yield from stage.wait_fixation()",
        "yield from stage.present(DOT, duration_s=0.05)",
        "yield from stage.show()",
        f"yield from stage.present(DOT, duration_s=0.05{marker})",
    )
    own.write(in_trials(*lines)).finish("--set=photodiode=true")
    colors = [color for color, _ in groupby(scene.overlay[-1].color for scene in own.scenes)]
    assert colors.count((255, 255, 255)) == lit


@pytest.fixture
def left_map(lab):
    """The stored map of a right eye, mirrored."""
    folder = shutil.copytree(RUNS / "format-4", lab / "map")
    result = json.loads((folder / "result.json").read_text())
    result |= {"eye": "left", "fixation_px": [300, 0]}
    for zone in (result["blind_spot"], result["safe_zone"]):
        zone["center_px"][0] *= -1
        zone["center_deg"][0] *= -1
    (folder / "result.json").write_text(json.dumps(result))
    return folder


@pytest.mark.parametrize(
    ("asks", "fixates", "status", "told"),
    [(True, False, 2, True), (False, False, 0, True), (True, True, 0, False)],
)
def test_a_maps_degrees_need_its_fixation_point(own, left_map, asks, fixates, status, told):
    done = own.write(f"""
        def procedure(stage):
            spot = stage.load_map()
            at = spot.safe_zone.center_deg
            assert not {asks} or spot.fits(center_deg=at, size_deg=1)
            if {fixates}:
                stage.fixate(spot.fixation_px, 20)
            yield from stage.present(Patch(at, 1), duration_s=0.1)
    """).run("--map=map")
    assert (done.exit_code, "First call stage.fixate" in done.stderr) == (status, told)


@pytest.mark.parametrize(
    ("options", "words"),
    [((), "left eye, HV9 over 58%"), (("--set=gaze.eye=right",), "right eye, HV9 over 88%")],
)
def test_a_study_in_one_map_is_calibrated_as_that_map_was(own, left_map, options, words):
    tracker = 'kind = "simplegazetracker"\naddress = "127.0.0.1"'
    own.rig.write_text(own.rig.read_text().replace('kind = "mouse"', tracker))
    own.write(in_trials("yield from stage.present(DOT, duration_s=0.05)"))
    mapping = own.cli("check", "blindspot", "--rig=rig.toml", "--set=eye=left").stdout
    study = own.cli("check", "own/study.py", "--rig=rig.toml", "--map=map", *options).stdout
    assert (words in study, words in mapping) == (True, not options), (study, mapping)


def test_a_study_in_one_map_exports_that_maps_eye(own, left_map, lab):
    own.write(in_trials("yield from stage.wait_fixation()")).finish("--map=map")
    own.cli("export", "run", "--format=bids", "--out=bids")
    (sidecar,) = lab.glob("bids/**/*_physio.json")
    assert json.loads(sidecar.read_text())["RecordedEye"] == "left"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_real_keys_end_the_waits_that_a_dry_run_passed_and_esc_a_stuck_loop(own):
    from desktop import Sitting, xvfb

    own.rig.write_text(own.rig.read_text() + '[box]\ntrigger_keys = "5"\n')
    own.write("""
        import time
        def procedure(stage):
            for name in ("trigger", "return"):
                stage.log("waiting")
                stage.log("got", key=(yield from stage.wait_keys(name)))
            stage.log("stuck")
            while "space" not in stage.frame.keys:
                time.sleep(100)
    """)
    options = own.home / "study.py", "--rig=rig.toml", "--yes", "--unverified-timing"
    with xvfb((320, 240)) as env, Sitting(env, own.folder, *options) as run:
        for key in ("5", "Return"):
            run.wait_for("waiting")
            while not run.wait_for("got", within_s=0.4):
                run.key(key)
        run.wait_for("stuck")
        run.key("Escape")
        status, output, _ = run.finish()
    assert [record["key"] for record in own.logged("got")] == ["trigger", "enter"]
    assert (status, "study.py, line 9: Esc stopped the run" in output) == (2, True), output
