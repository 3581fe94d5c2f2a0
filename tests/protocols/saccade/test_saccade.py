"""The displacement of a target during a saccade."""

import csv

import numpy as np
import pytest
from blindspot_engine.engine.gaze.saccades import Saccade
from blindspot_engine.engine.recording.folder import read_journal
from blindspot_engine.protocols.saccade.analysis import fit_curve, probability_forward
from blindspot_engine.protocols.saccade.rules import measure_saccade, rejection_reason
from scripted import experiment


def test_a_run_recovers_the_observers_threshold(simulated, lab):
    result = simulated("saccade-displacement", "target.direction=both", "target.repeats=5")
    assert (result["trials"]["accepted"], result["warnings"]) == (70, [])
    assert result["curve"]["fit"] == pytest.approx({"pse_deg": 0, "sd_deg": 0.8}, abs=0.35)
    assert result["saccades"]["latency_s"]["median"] == pytest.approx(0.23, abs=0.02)
    assert result["saccades"]["jump_before_end_s"]["least"] > 0
    assert (lab / "run" / "figures" / "curve.svg").exists()


def test_a_jump_that_comes_too_late_is_repeated_but_not_for_ever(simulated, lab):
    result = simulated("saccade-displacement", "target.repeats=1", "rig.display.delay_ms=60")
    trials = list(csv.DictReader((lab / "run" / "trials.csv").read_text().splitlines()))
    assert {trial["jump_in_flight"] for trial in trials if trial["answer"]} == {"0"}
    assert (result["trials"], result["curve"]["fit"]) == ({"accepted": 0, "repeated": 40}, None)
    assert "gave up on 7 trials" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("onset_s", "end_px", "jump_s", "fault"),
    [
        (0.2, (180, 10), 0.23, None),
        (0.05, (180, 10), 0.08, "anticipation"),
        (0.2, (-20, 0), 0.23, "amplitude"),
        (0.2, (100, 250), 0.23, "direction"),
        (0.2, (-560, 0), 0.23, "direction"),
        (0.2, None, 0.23, "gaze_lost"),
        (0.2, (180, 10), 0.26, "late_jump"),
    ],
)
def test_which_saccades_count(onset_s, end_px, jump_s, fault):
    settings = experiment(protocol="saccade-displacement").settings
    saccade = Saccade(onset_s, onset_s + 0.012, (-190, 0), end_px and onset_s + 0.045, end_px)
    columns = measure_saccade(saccade, settings.rig.geometry, 1, 0, jump_s)
    assert rejection_reason(columns, settings.detection, 12) == fault


def test_the_curve_is_fitted_only_where_the_answers_show_one():
    jumps_deg, trials = np.linspace(-2, 2, 7), np.full(7, 1000.0)
    fit = fit_curve(jumps_deg, trials * probability_forward(jumps_deg, 0.3, 0.7), trials)
    assert fit == pytest.approx({"pse_deg": 0.3, "sd_deg": 0.7}, abs=0.01)
    assert fit_curve(jumps_deg, trials / 2, trials) is None
    assert fit_curve(jumps_deg, trials, trials) is None


@pytest.mark.parametrize(
    ("protocol", "change", "keys"),
    [
        ("saccade-displacement", "target.repeats=1", ("side", "jump_deg")),
        ("scotoma-acuity", "trials.count=5", ("number", "expected")),
    ],
)
def test_a_cut_run_resumes_with_the_same_trials(simulated, cli, lab, protocol, change, keys):
    def accepted():
        return [[e[key] for key in keys] for e in read_journal(lab / "run") if e.get("accepted")]

    simulated(protocol, change)
    whole, journal = accepted(), lab / "run" / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    third = [n for n, line in enumerate(lines) if line.startswith('{"event": "trial"')][2]
    journal.write_text("".join(lines[: third + 1]))
    assert cli("resume", "run", "--headless").exit_code == 0
    assert sorted(accepted()) == sorted(whole)
    assert accepted()[:4] == whole[:4]


@pytest.mark.parametrize("protocol", ["saccade-displacement", "scotoma-acuity"])
def test_no_gaze_source_is_refused(cli, protocol):
    for words in (
        ["check", "--rig=rig.toml"],
        ["run", "--simulate", "--set=gaze.use_tracker=false"],
    ):
        done = cli(words[0], protocol, *words[1:])
        assert (done.exit_code, "needs a gaze source" in done.stderr) == (2, True)
