"""`run` and `resume`, for the shipped experiments and for another package's."""

import json
import signal
import subprocess
import sys
import time

import pytest
from blindspot_engine import Experiment, run
from blindspot_engine.engine.recording.folder import read_journal

SHORT = {"adaptive.trials": 40, "adaptive.duration_s": 0.1, "adaptive.pause_s": 0}
DRY = {"simulate": True, "headless": True, "seed": 1}
STUDY = """
from blindspot_engine import Disc, Experiment


class Study(Experiment):
    def procedure(self, stage):
        def trial(x_px):
            yield from stage.present(Disc((x_px, 0), 9), duration_s=0.05)
            return {"twice": 2 * x_px, "accepted": True}

        yield from stage.trials(trial, {"x_px": range(10)}, repeats=2)


class ByHand(Experiment):
    def procedure(self, stage):
        while True:
            yield from stage.present(duration_s=0.05)
            stage.log("trial")
"""


@pytest.mark.slow
def test_run_is_a_function_and_refuses_another_persons_map(lab, cli):
    result = run("blindspot-adaptive", participant="p1", out=lab / "a", set=SHORT, **DRY)
    assert result == json.loads((lab / "a/result.json").read_text()) | {"folder": str(lab / "a")}
    assert result["blind_spot"]["center_deg"] == pytest.approx((16, -2), abs=0.5)
    for protocol, changes in (
        ("blindspot-recheck", {"earlier_run": "a"}),
        ("retinotopy-bar", {"blind_spot.map": "a", "blind_spot.mask": True}),
    ):
        with pytest.raises(ValueError, match="map of participant p1, and this run is of p2"):
            run(protocol, participant="p2", out="b", set=changes, **DRY)
    changes = ["--set=earlier_run=a", "--set=participant=p2", "--rig=rig.toml"]
    assert cli("check", "blindspot-recheck", *changes).exit_code == 2
    assert not (lab / "b").exists()
    done = cli("run", "blindspot-recheck", "--simulate", "--headless", *changes, "--participant=p1")
    assert (done.exit_code, "another participant" in done.output) == (0, False)


def test_experiment_is_small():
    made = Experiment(None)
    members = {*vars(Experiment), *vars(made)}
    assert len([name for name in members if not name.startswith("__")]) <= 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "words", "status"),
    [
        ("size_deg = 0.4", "size_deg = 0.5", "target.size_deg was 0.4 and is 0.5", 2),
        ("distance_cm = 57", "distance_cm = 60", "rig.display.distance_cm was 57", 2),
        ("volume = 0.8", "volume = 0.5", "rig.sound.volume was 0.8 and is 0.5", 0),
    ],
)
def test_an_edited_protocol_never_resumes_unnoticed(lab, cli, old, new, words, status):
    run(
        "saccade-displacement", out="run", set={"target.repeats": 1, "target.jumps_deg": [1]}, **DRY
    )
    journal, protocol = lab / "run/journal.jsonl", lab / "run/protocol.toml"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:3]))
    protocol.write_text(protocol.read_text().replace(old, new))
    done = cli("resume", "run", "--headless")
    assert (done.exit_code, words in done.stderr) == (status, True)
    assert words in cli("report", "run").stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
@pytest.mark.parametrize("kind", ["Study", "ByHand"])
def test_another_packages_experiment_resumes_after_a_kill_if_it_uses_the_runner(lab, kind):
    from desktop import COMMAND, xvfb

    (lab / "mylab.py").write_text(STUDY)
    (info := lab / "mylab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mylab\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[blindspot_engine.experiments]\nown = mylab:{kind}\n")
    (lab / "own.toml").write_text('kind = "own"\nrig = "rig.toml"\n')
    journal, options = lab / "run/journal.jsonl", ["--yes", "--unverified-timing"]
    with xvfb((320, 240)) as env:
        env["PYTHONPATH"] = str(lab)
        with subprocess.Popen(
            [COMMAND, "run", "own.toml", "--out=run", *options], env=env
        ) as first:
            while not journal.exists() or journal.read_text().count('"trial"') < 3:
                assert first.poll() is None
                time.sleep(0.01)
            first.send_signal(signal.SIGKILL)
        done = subprocess.run([COMMAND, "resume", "run", *options], env=env, capture_output=True)
    if kind == "ByHand":
        assert (done.returncode, b"stage.trial" in done.stderr) == (2, True)
        return
    events = read_journal(lab / "run")
    assert (done.returncode, sum(event["event"] == "resume" for event in events)) == (0, 1)
    shown = [event["x_px"] for event in events if event["event"] == "trial"]
    assert sorted(shown[:10]) == sorted(shown[10:]) == list(range(10))
