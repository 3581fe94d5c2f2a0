"""The events' sidecar gives the display's delay, and is right about the onsets."""

import csv
import json

import numpy as np
import pytest
from scanning import BRIEF, scan
from scripted import FOUR_TRIALS, Person

DELAY = "rig.display.delay_ms=13.5"
SCRIPT = """
def procedure(stage):
    def trial():
        frame = yield from stage.show(timed=True)
        yield from stage.show()
        return {"onset_s": frame.t_s + %s}

    yield from stage.trial(trial)
    yield from stage.show()
"""


def exported(cli, lab):
    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    [path] = lab.glob("bids/**/*_events.tsv")
    rows = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    sidecar = json.loads(path.with_suffix(".json").read_text())["StimulusPresentation"]
    return np.array([float(row["onset"]) for row in rows]), sidecar


def are_flips(lab, times_s):
    flips_s = np.load(lab / "run" / "frames.npy")["t_s"]
    return len(times_s) and abs(times_s[:, None] - flips_s).min(axis=1).max() < 1e-5


def test_trials_are_timed_by_their_flips(cli, lab):
    person = Person(*FOUR_TRIALS, DELAY)
    person.run(lab / "run", (_ for own in (person.border(), person.trials(bool)) for _ in own))
    onsets_s, sidecar = exported(cli, lab)
    assert (sidecar["DisplayDelay"], sidecar["OnsetsIncludeDisplayDelay"]) == (0.0135, False)
    assert are_flips(lab, onsets_s)


@pytest.mark.parametrize(("delay_ms", "said"), [(13.5, (0.0135, True)), (0, ("n/a", False))])
def test_scans_are_timed_by_their_light(cli, lab, delay_ms, said):
    changes = *BRIEF, f"rig.display.delay_ms={delay_ms}", "fixation.probability=1"
    person = Person(*changes, protocol="retinotopy-flicker")
    result = person.run(lab / "run", scan(person))
    onsets_s, sidecar = exported(cli, lab)
    assert (sidecar["DisplayDelay"], sidecar["OnsetsIncludeDisplayDelay"]) == said
    assert are_flips(lab, onsets_s + result["scans"][0]["zero_s"] - delay_ms / 1000)


@pytest.mark.parametrize(("added_s", "included"), [(0, False), (0.0135, "n/a")])
def test_a_scripts_own_onsets_are_not_vouched_for(cli, lab, simulated, added_s, included):
    (lab / "own.py").write_text(SCRIPT % added_s)
    (lab / "own.toml").write_text('kind = "own.py"\nrig = "rig.toml"\n')
    simulated("own.toml", DELAY)
    assert exported(cli, lab)[1]["OnsetsIncludeDisplayDelay"] == included
