"""Gaze access, both saccade detectors, and `gaze events`."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from blindspot_engine import SaccadeDetector
from blindspot_engine.analysis.movements.readers.asc import read_asc
from blindspot_engine.engine.gaze.buffer import make_samples
from blindspot_engine.engine.gaze.trackers.mouse import MouseGaze
from blindspot_engine.engine.io.inputs import Inputs
from places import ROOT, public_data
from scripted import Person, Tracker, experiment, run_procedure

RIG = experiment().settings.rig


def recording(rate_hz, noise_px=1.0):
    """A saccade of 10 degrees from 500 to 544 ms, and a blink from 1000 to 1100 ms."""
    t_s = np.arange(2 * rate_hz) / rate_hz
    x = np.clip((t_s - 0.5) / 0.044, 0, 1)
    points_px = np.column_stack([320 * x**3 * (10 - 15 * x + 6 * x * x) - 160, 0 * x])
    points_px += np.random.default_rng(0).normal(0, noise_px, points_px.shape)
    points_px[(t_s >= 1) & (t_s < 1.1)] = np.nan
    # The lid rises.
    points_px[:, 1] -= 100 * np.clip((1.14 - t_s) / 0.04, 0, 1) * (t_s >= 1.1)
    return make_samples(t_s, points_px)


def events_of(cli, lab, file, *options):
    done = cli("gaze", "events", file, "--rig=rig.toml", "--out=events.csv", *options)
    assert done.exit_code == 0, done.output
    rows = list(csv.DictReader((lab / "events.csv").read_text().splitlines()))
    (lab / "events.csv").unlink()
    return rows


def spans_of(rows, kind, eye=None):
    chosen = (row for row in rows if row["kind"] == kind and eye in (None, row["eye"]))
    return [(float(row["onset_ms"]), float(row["offset_ms"])) for row in chosen]


def test_a_procedure_gets_the_latest_the_unread_and_the_last_trials_gaze(tmp_path):
    got = {}

    def procedure(stage):
        for _ in range(2):
            stage.gaze.unread()
            stage.log("cue")
            for _ in range(17):
                yield from stage.show()
            stage.log("trial")
        got.update(latest=stage.gaze.latest(4), unread=stage.gaze.unread())
        got.update(again=stage.gaze.unread(), trial=stage.gaze.last_trial())

    run_procedure(Person(tracker=Tracker()), tmp_path, procedure)
    samples, messages = got["trial"]
    assert np.diff(samples[:, 0]) == pytest.approx([0.001] * (len(samples) - 1))
    assert (abs(len(samples) - 200) <= 1, len(got["again"])) == (True, 0)
    np.testing.assert_array_equal(got["unread"], samples)
    np.testing.assert_array_equal(got["latest"], samples[-4:])
    assert [message["event"] for message in messages] == ["cue", "trial"]


@pytest.mark.parametrize("rate_hz", [60, 250, 500, 1000, 2000])
def test_online_one_saccade_is_found_and_the_blink_is_not(rate_hz):
    samples, detector = recording(rate_hz, 1.8), SaccadeDetector(RIG)
    [saccade] = [found for part in np.array_split(samples, 170) for found in detector.feed(part)]
    assert 0.508 < saccade.detected_s < 0.522
    assert 0.53 < saccade.end_s <= 0.55
    assert saccade.end_px == pytest.approx((160, 0), abs=8)


@pytest.mark.parametrize("case", ["gap", "lost", "spike", "lid"])
def test_online_what_is_no_saccade(case):
    samples = recording(1000)[:900]
    if case == "gap":
        samples = np.delete(samples, slice(490, 560), axis=0)
    elif case == "lost":
        samples[498:548, 1:3] = np.nan
    elif case == "spike":
        samples = samples[:480]
        samples[200, 1] += 100
    else:
        samples[:, 3] = np.interp(samples[:, 0], [0.495, 0.54], [1000, 300])
    assert SaccadeDetector(RIG).feed(samples) == []


def test_the_mouse_makes_saccades():
    inputs, detector, found = Inputs((1280, 960)), SaccadeDetector(RIG), []
    mouse = MouseGaze(inputs)
    for frame in range(40):
        inputs.move_to(60 * np.clip(frame - 10, 0, 5), 0)
        mouse.on_frame(None)
        found += detector.feed(mouse.poll(frame / 60))
    assert [saccade.end_px for saccade in found] == [(300, 0)]


@pytest.mark.parametrize("rate_hz", [250, 1000, 2000])
def test_events_of_a_csv(cli, lab, rate_hz):
    rows = recording(rate_hz, 0.5)[:, :3] * (1000, 1, -1) + (0, 640, 480)
    lines = [f"{t:g},{x:.2f},{y:.2f}".replace("nan", "") for t, x, y in rows]
    (lab / "gaze.csv").write_text("\n".join(["t_ms,x_px,y_px", *lines]))
    events = events_of(cli, lab, "gaze.csv")
    assert spans_of(events, "saccade") == [pytest.approx((503, 541), abs=4)]
    assert spans_of(events, "blink") == [(1000, 1100 - 1000 / rate_hz)]
    assert len(spans_of(events, "fixation")) == 3
    saccade = next(row for row in events if row["kind"] == "saccade")
    assert float(saccade["amplitude_deg"]) == pytest.approx(10, abs=0.3)
    moved = events_of(cli, lab, "gaze.csv", "--origin=center")[0]
    assert float(moved["y_px"]) == pytest.approx(480, abs=1)


def test_a_remote_asc_at_2000_hz(cli, lab):
    head = "MSG 1 GAZE_COORDS 0 0 1279 959\nSTART 0 RIGHT SAMPLES\nSAMPLES GAZE RIGHT HTARGET\n"
    lines = [
        f"{int(round(1000 * t, 1))}\t{x + 640:.1f}\t{480 - y:.1f}\t900.0\t... 5000 4000 600 ....."
        for t, x, y in recording(2000, 0.5)[:, :3]
    ]
    (lab / "a.asc").write_text(head + "\n".join(lines).replace("nan", "."))
    events = events_of(cli, lab, "a.asc")
    assert spans_of(events, "saccade", "right") == [pytest.approx((503, 541), abs=4)]
    assert spans_of(events, "blink") == [(1000, 1099.5)]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", "t_ms,x_px,y_px\n0,1,1\n2,one,1\n", 'line 3: "one" is not a number'),
        ("a.csv", "t_ms,x_px,y_px\n4,1,1\n2,1,1\n", "line 3: the time"),
        ("a.csv", "t_ms,x_px,y_px\n0,1,1\n0.002,1,1\n", "in milliseconds"),
        ("a.asc", "START 0 LEFT RIGHT\n1 5 5 900 ...\n", "line 2: a sample needs"),
        ("a.asc", "START 0 LEFT\n1 5 5 900\n2 5x 5 900\n", 'line 3: "5x"'),
        ("a.asc", "START 0 LEFT\nSAMPLES HREF LEFT\n", "line 2: these samples are not GAZE"),
        ("a.asc", "START 0 LEFT\n", "no samples"),
    ],
)
def test_bad_recordings(cli, lab, name, text, words):
    (lab / name).write_text(text)
    done = cli("gaze", "events", name, "--rig=rig.toml", "--out=events.csv")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_the_real_asc_files(cli, lab):
    both, one = sorted(public_data("eyelink-asc").glob("*.asc"))
    assert {eye: len(rows) for eye, rows in read_asc(both).samples.items()} == {
        "left": 368,
        "right": 368,
    }
    assert read_asc(both).samples["right"][0].tolist() == [1408660, 960.5, 538.8]
    assert {eye: len(rows) for eye, rows in read_asc(one).samples.items()} == {"left": 297}
    events = events_of(cli, lab, both)
    assert spans_of(events, "blink", "left") == [(1408787, 1408883)]
    assert spans_of(events, "blink", "right") == [(1408793, 1408872)]
    assert spans_of(events_of(cli, lab, one), "blink") == [(643197, 647801), (651171, 651281)]


@pytest.mark.slow
def test_both_detectors_agree_with_the_human_coders():
    script = ROOT / "benchmarks" / "detectors.py"
    figures = json.loads(subprocess.check_output([sys.executable, script, public_data("lund2013")]))
    for coder in (figures["MN"], figures["RA"]):
        assert coder["kappa_saccade"] >= 0.82
        assert coder["kappa_fixation"] >= 0.75
        assert coder["found_online"] >= 0.95
        assert coder["median_delay_ms"] <= 14
    for case in figures["degraded"].values():
        near = case["large_saccades"] == pytest.approx(figures["MN"]["large_saccades"], rel=0.1)
        assert near or case["warned"] == 7
