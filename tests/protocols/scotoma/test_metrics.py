"""The oculomotor metrics, on the gaze of simulated observers."""

import csv
import json
import math

import numpy as np
import pytest
from blindspot_engine.analysis.movements.traces import Trace
from blindspot_engine.engine.geometry import Geometry, ellipse_outline
from blindspot_engine.protocols.scotoma.fixations import Target, fixations_by_trial
from blindspot_engine.protocols.scotoma.group import correlation, principal_components
from blindspot_engine.protocols.scotoma.metrics import bcea_deg2, oculomotor
from blindspot_engine.protocols.scotoma.observer import Traits, plan_fixations
from blindspot_engine.simulation.observer import FreeViewer

GEOMETRY = Geometry((1280, 960), (40, 30), 57)
DISC_DEG = ellipse_outline((0, 0), (10, 10))
TWO = [[-6.5, 0], [5, 4.5]]


def record(trials=60, seed=0, **keys):
    """The observer's own saccades and tracker, with nothing drawn."""
    traits = Traits.model_validate({"tracker_rate_hz": 500} | keys)
    viewer, targets, parts = FreeViewer(traits, GEOMETRY, seed), [], []
    for _ in range(trials):
        onset_s, at_px = viewer.now_s, tuple(viewer.rng.uniform(-300, 300, 2))
        viewer.now_s += 0.2
        for retinal_deg, may_stop in plan_fixations(traits, viewer.rng):
            parts.append(viewer.eye.poll(viewer.now_s))
            aim_px = GEOMETRY.to_px(np.negative(retinal_deg), at_px)
            viewer.now_s = viewer.look(tuple(aim_px), traits.landing_sd_deg) + 0.35
            if may_stop:
                break
        targets.append(Target(1000 * onset_s, 1000 * viewer.now_s, at_px))
    samples = np.vstack([*parts, viewer.eye.poll(viewer.now_s)])
    return Trace.of("", 1000 * samples[:, 0], samples[:, 1:3]), targets


def metrics(**keys):
    trace, targets = record(**keys)
    return oculomotor(fixations_by_trial(trace, targets, GEOMETRY, DISC_DEG), len(targets))


def strategy(found):
    """Its number in Figure 2 of Maniglia et al. (2020)."""
    if found["overall"]["rereferencing_percent"] < 15:
        return 2
    if not found["prls"]:
        return 4
    steady = [prl["fixation_stability_deg2"] < 2 for prl in found["prls"]]
    return 1 if all(steady) else 3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("number", "keys"),
    [
        (1, {"prls_deg": TWO, "rereferencing": 1}),
        (2, {"prls_deg": TWO, "rereferencing": 0}),
        (3, {"prls_deg": TWO, "rereferencing": 1, "restlessness": [0, 0.8]}),
        (4, {"prls_deg": [], "rereferencing": 0.6}),
    ],
)
def test_the_four_strategies_are_told_apart_and_prls_recovered(number, keys, seed):
    found = metrics(seed=seed, **keys)
    assert strategy(found) == number
    if keys["prls_deg"]:
        loci_deg = sorted(prl["center_deg"] for prl in found["prls"])
        assert max(math.dist(*pair) for pair in zip(loci_deg, TWO, strict=True)) < 0.5


@pytest.mark.slow
def test_each_metric_has_the_value_that_the_observer_was_given():
    exact = {"tracker_error_deg": 0, "tracker_drift_deg": 0, "eye_wander_deg": 0}
    found = metrics(trials=300, prls_deg=[[-8, 0]], rereferencing=1, blinks_per_min=0, **exact)
    overall, circle = found["overall"], -2 * math.pi * math.log(0.32)
    assert overall["saccadic_precision_deg2"] == pytest.approx(circle * 0.5**2, rel=0.15)
    assert overall["fixation_stability_deg2"] == pytest.approx(circle * 0.055**2, rel=0.15)
    assert overall["latency_s"] == pytest.approx(0.2 + 0.02 + 0.05, abs=0.02)
    assert overall["useful_trials_percent"] == pytest.approx(100, abs=1)
    partly = metrics(trials=200, prls_deg=[[-8, 0]], rereferencing=0.4)["overall"]
    assert partly["rereferencing_percent"] == pytest.approx(40, abs=8)
    assert partly["landing_dispersion_deg2"] > 5 * partly["saccadic_precision_deg2"]


def test_bcea_matches_the_closed_form_and_holds_68_percent():
    covariance = np.array([[4, 1.2], [1.2, 1]])
    area_deg2 = bcea_deg2(covariance)
    assert area_deg2 == pytest.approx(2 * 1.139 * math.pi * 2 * math.sqrt(1 - 0.6**2), rel=1e-3)
    points = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 50_000)
    squares = (points @ np.linalg.inv(covariance) * points).sum(axis=1)
    assert np.mean(math.pi * 1.6 * squares < area_deg2) == pytest.approx(0.68, abs=0.01)


def test_too_few_useful_trials_give_no_number():
    found = metrics(trials=20, prls_deg=[[1, 0]])
    overall = found["overall"]
    assert (overall["saccadic_precision_deg2"], overall["latency_s"]) == (None, None)
    assert overall["missing"]["latency_s"] == "only 0 trials are useful, and 5 are needed"
    assert (overall["useful_trials_percent"], found["prls"]) == (0, [])


def write_lab_files(lab, name, logmar, **keys):
    trace, targets = record(trials=15, tracker_rate_hz=250, **keys)
    rows = np.column_stack([trace.t_ms, trace.points_px * (1, -1) + (640, 480)])
    np.savetxt(lab / f"{name}.csv", rows, "%.2f", ",", header="t_ms,x_px,y_px", comments="")
    lines = [
        f"{t.onset_ms};{640 + t.center_px[0]};{480 - t.center_px[1]};{logmar}" for t in targets
    ]
    text = "\n".join(["Onset_ms;X_px;Y_px;logMAR", *lines]).replace(".", ",")
    (lab / f"{name}-targets.csv").write_text(text)
    return f"{name}.csv", f"--targets={name}-targets.csv"


def test_what_could_mislead_is_said(simulated, cli, lab):
    assert (
        "lacks offset_ms"
        in cli("gaze", "metrics", *write_lab_files(lab, "p", ""), "--rig=rig.toml").stderr
    )
    (lab / "p.asc").write_text("MSG 0 GAZE_COORDS 0 0 1023 767\n1 5 5 9\n2 5 5 9\n3 5 5 9\n")
    done = cli("gaze", "metrics", "p.asc", "--targets=p-targets.csv", "--rig=rig.toml")
    assert (done.exit_code, "size_px of the recording" in done.stderr) == (2, True)
    for task in ("acuity", "gabor"):
        simulated(f"scotoma-{task}", "trials.count=1", out=task)
    said = " ".join(cli("gaze", "metrics", "acuity", "gabor").stderr.split())
    assert ("several runs of simulated" in said, "tasks: acuity, gabor" in said) == (True, True)


@pytest.mark.slow
def test_another_labs_group(cli, lab):
    words = [
        word
        for n in range(5)
        for word in write_lab_files(
            lab, f"p{n}", 0.5 + n / 10, seed=n, prls_deg=[[3, -7]], landing_sd_deg=0.2 + n / 4
        )
    ]
    assert cli("gaze", "metrics", *words, "--rig=rig.toml", "--out=group").exit_code == 0
    first = json.loads((lab / "group" / "metrics.json").read_text())["recordings"][0]
    assert math.dist(first["prls"][0]["center_deg"], (3, -7)) < 0.5
    table = (lab / "group" / "correlations-all.csv").read_text("utf-8-sig").splitlines()
    r = {row["With logMAR"]: row["r"] for row in csv.DictReader(table)}
    assert (float(r["Saccadic precision (deg²)"]) > 0.8, "Component 1" in r) == (True, True)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("onset_ms,x_px,y_px\n0,5,5\n900,,5\n", "line 3: onset_ms, x_px or y_px is missing"),
        ("onset_ms,x_px,y_px\n0,-200,5\n", "line 2: the target is off the screen"),
        ("onset_ms,offset_ms,x_px,y_px\n9e8,9.1e8,5,5\n", "the same clock"),
    ],
)
def test_bad_tables_of_targets(cli, lab, table, words):
    files = write_lab_files(lab, "p", "")
    (lab / "p-targets.csv").write_text(table)
    done = cli("gaze", "metrics", *files, "--rig=rig.toml")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_components_and_correlations_need_enough_recordings():
    x = np.arange(20.0)
    values = np.column_stack([x, -2 * x, 3 * x, np.resize([1, -1, -1, 1], 20)])
    assert principal_components(values)[1] == pytest.approx([0.75, 0.25, 0], abs=1e-6)
    assert principal_components(values[:4]) is None
    assert correlation(np.append(x, 500), np.append(x, 0))[:2] == pytest.approx((20, 1))
    assert math.isnan(correlation(x[:4], x[:4])[1])
