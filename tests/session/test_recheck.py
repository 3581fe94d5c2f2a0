"""The recheck's verdict on a safe zone, and `stage.recheck` in a study."""

import csv
import json

import pytest
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.gaze.feed import GazeFeed
from blindspot_engine.engine.io.inputs import Inputs
from blindspot_engine.engine.loop.state import RunState
from blindspot_engine.engine.study.stage import Stage
from blindspot_engine.protocols.blindspot.observer.dry import simulated_map
from blindspot_engine.protocols.blindspot.recheck_step import plan_for
from blindspot_engine.protocols.blindspot.screen import Screen
from blindspot_engine.protocols.blindspot.settings import RecheckTable
from blindspot_engine.session.loading import load
from rechecking import rechecked

DRY = ("--simulate", "--headless", "--seed=1")
STUDY = """
from blindspot_engine import Patch


def procedure(stage):
    spot = stage.load_map()
    stage.fixate((-200, 40), tolerance_deg=2)

    def trial(size_deg):
        yield from stage.present(Patch((1, 0), size_deg), duration_s=0.05)
        return {"seen": (yield from stage.wait_keys("y", "n")).name == "y"}

    yield from stage.instruct("The study.")
    yield from stage.trials(trial, {"size_deg": [1, 2]})
    check = yield from stage.recheck(spot, trials=8)
    assert stage.to_px((0, 0))[0] > -201 and bool(check) == (check.verdict == "holds")
    yield from stage.trials(trial, {"size_deg": [1, 2]})


def analyse(events):
    return {"sizes": [event["size_deg"] for event in events if event["event"] == "trial"]}
"""


def verdicts(kind, **more):
    return [rechecked(kind, seed, **more)[0]["verdict"] for seed in range(5)]


@pytest.mark.parametrize("kind", ["default", "naive", "soft"])
def test_the_zone_of_an_unmoved_observer_mostly_holds(kind):
    assert verdicts(kind).count("holds") >= 3


def test_a_move_is_judged_by_the_room_that_the_zone_has():
    assert verdicts("default", shift_deg=0.3).count("holds") >= 3
    assert "holds" not in verdicts("tight", shift_deg=0.45) + verdicts("tight", roll_deg=3)
    assert verdicts("default", shift_deg=1.5).count("shifted") >= 4


def test_a_tolerance_is_a_further_limit():
    free, bound = (rechecked("default", 1, 0.6, **keys)[0] for keys in ({}, {"tolerance_deg": 0.3}))
    assert bound["tolerance_deg"] == 0.3 < free["tolerance_deg"]
    assert bound["probability_holds"] < free["probability_holds"]


@pytest.mark.slow
@pytest.mark.parametrize("kept", [5, 11])
def test_a_study_rechecks_between_blocks_and_resumes(cli, lab, kept):
    (lab / "study.py").write_text(STUDY)
    done = cli("run", "study.py", *DRY, "--out=run")
    assert done.exit_code == 0, done.output
    lines = (lab / "run/journal.jsonl").read_text().splitlines(keepends=True)
    ends = [n for n, line in enumerate(lines) if line.startswith('{"event": "trial",')]
    (lab / "run/journal.jsonl").write_text("".join(lines[: ends[kept - 1] + 1]))
    done = cli("resume", "run", "--headless", "--yes")
    assert done.exit_code == 0, done.output
    result = json.loads((lab / "run/result.json").read_text())
    (check,) = result["rechecks"]
    assert check["trials"] == 8
    assert (f"Recheck 1: {check['text']}" in result["warnings"]) == (check["verdict"] != "holds")
    assert "Recheck 1" in (lab / "run/report.html").read_text(encoding="utf-8")
    assert result["by_condition"]["factors"] == ["size_deg"]
    assert [row["accepted"] for row in result["by_condition"]["rows"]] == [2, 2]
    assert set(result["sizes"]) == {1, 2}
    with (lab / "run/trials.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["accepted"] == "1"]
    assert [row["recheck"] for row in rows] == ["", "", *["1"] * 8, "", ""]
    events = list(map(json.loads, (lab / "run/journal.jsonl").read_text().splitlines()))
    assert [e["center_px"] for e in events if e["event"] == "fixate"][-1] == [-200, 40]
    assert [e["text"] for e in events if e["event"] == "slide"][-1] == "The study."


def test_on_a_stereo_rig_the_probe_goes_to_the_mapped_eye_at_the_maps_fixation():
    study = load("blindspot-adaptive", None, ["rig.stereo.mode=anaglyph"], simulated=True)
    settings = study.experiment.settings
    spot = simulated_map(settings, "left").expressed_for(settings.rig.geometry, (350, 20))
    plan = plan_for(settings, spot, None, RecheckTable())
    state = RunState(GazeFeed(None, VirtualClock()), Inputs((1280, 960)), [].append)
    screen = Screen(plan, Stage(settings, state))
    assert (screen.probe((0, 0), 0).eye, screen.bullseye.center_px) == ("left", (350, 20))
