"""One kind of fixation for events and metrics, from smooth to noisy gaze, and its plot."""

import csv
import json
import re

import numpy as np
import pytest
from blindspot_engine.analysis.movements.events import detect
from blindspot_engine.engine.geometry import Geometry
from PIL import Image
from scipy.ndimage import uniform_filter1d

GEOMETRY = Geometry((1280, 960), (40, 30), 57)
ZIGZAG_DEG = [(3 * (-1) ** n, n % 3 - 1) for n in range(21)]


def gaze(places_deg, rate_hz=500, noise_deg=0.01, filtered=1, each_ms=340):
    """The eye takes 30 ms to each place. The noise has its SD after the tracker's filter."""
    t_ms = np.arange(0, len(places_deg) * each_ms, 1000 / rate_hz)
    knots_ms = np.add.outer(each_ms * np.arange(len(places_deg)), [30, each_ms]).ravel()
    path = [np.interp(t_ms, knots_ms, np.repeat(axis, 2)) for axis in np.transpose(places_deg)]
    white = np.random.default_rng(1).normal(size=(len(t_ms), 2))
    noise = uniform_filter1d(white, filtered, axis=0, mode="wrap") * filtered**0.5 * noise_deg
    return t_ms, GEOMETRY.to_px(np.transpose(path) + noise)


def write(lab, t_ms, points_px):
    rows = np.column_stack([t_ms, points_px * (1, -1) + (640, 480)])
    lines = [f"{t:.3f},{x:.1f},{y:.1f}".replace("nan", "") for t, x, y in rows]
    (lab / "g.csv").write_text("\n".join(["t_ms,x_px,y_px", *lines, ""]))


def events(cli, lab, *options):
    done = cli("gaze", "events", "g.csv", "--rig=rig.toml", "--out=e.csv", *options)
    assert done.exit_code == 0, done.output
    return done, list(csv.DictReader((lab / "e.csv").read_text().splitlines()))


def metrics(cli, lab, *options, targets=None):
    """By default each target lies 7 degrees to the right of where the eye lands."""
    if targets is None:
        targets = GEOMETRY.to_px(np.add(ZIGZAG_DEG[1:], (7, 0))) * (1, -1) + (640, 480)
    lines = [f"{340 * n - 120},{340 * n + 340},{x},{y}" for n, (x, y) in enumerate(targets, 1)]
    (lab / "t.csv").write_text("\n".join(["onset_ms,offset_ms,x_px,y_px", *lines]))
    done = cli("gaze", "metrics", "g.csv", "--targets=t.csv", "--rig=rig.toml", *options)
    assert done.exit_code == 0, done.output
    return json.loads((lab / "gaze-metrics" / "metrics.json").read_text())["recordings"][0]


def count(found, kind):
    return sum(event.kind == kind for event in found.events)


@pytest.mark.parametrize("rate_hz", [60, 120, 300, 500, 1000, 2000])
@pytest.mark.parametrize(("noise_deg", "filtered"), [(0, 1), (0.07, 10), (0.2, 1), ((0.1, 0.4), 1)])
def test_the_same_events_at_any_rate_and_noise(rate_hz, noise_deg, filtered):
    found = detect(*gaze(ZIGZAG_DEG, rate_hz, noise_deg, filtered), GEOMETRY)
    assert (count(found, "fixation"), count(found, "saccade")) == (21, 20)


def test_small_saccades_of_a_noisy_tracker(cli, lab):
    write(lab, *gaze([(2.3 * n - 10, n % 2) for n in range(10)], 300, (0.1, 0.4)))
    done, rows = events(cli, lab)
    assert ("10 fixations, 9 saccades" in done.stdout, "noisy" in done.stderr) == (True, True)
    sizes_deg = [float(row["amplitude_deg"]) for row in rows if row["kind"] == "saccade"]
    assert np.mean(sizes_deg) == pytest.approx(2.5, abs=0.25)


def test_noise_that_sets_in_late_and_saccades_on_the_seams_of_blocks():
    places = [(3 * (-1) ** n, 0) for n in range(80)]
    (t_ms, clean_px), (_, noisy_px) = (gaze(places, 500, sd, each_ms=500) for sd in (0.01, 0.3))
    found = detect(t_ms[5:], np.where(t_ms[:, None] < 30_000, clean_px, noisy_px)[5:], GEOMETRY)
    assert (count(found, "fixation"), count(found, "saccade")) == (80, 79)
    assert [e.start for e in found.events[1:]] == [e.stop for e in found.events[:-1]]


@pytest.mark.parametrize(
    ("rate_hz", "noise_deg", "filtered", "dropped"),
    [(500, 0.07, 10, 0), (60, 0.1, 1, 0), (2000, 0.3, 1, 0), (300, 0.2, 1, 25)],
)
def test_metrics_count_the_fixations_of_events(cli, lab, rate_hz, noise_deg, filtered, dropped):
    t_ms, points_px = gaze(ZIGZAG_DEG, rate_hz, noise_deg, filtered)
    if dropped:
        points_px[::dropped] = np.nan
    write(lab, t_ms, points_px)
    found = metrics(cli, lab)
    assert found["overall"]["useful_trials_percent"] == 100
    assert [prl["center_deg"] for prl in found["prls"]] == [pytest.approx([7, 0], abs=0.1)]
    assert not any("pixels" in words for words in found["warnings"])
    onsets_ms = np.array([float(r["onset_ms"]) for r in events(cli, lab)[1] if "fix" in r["kind"]])
    if not dropped:
        waits_ms = onsets_ms[1:] - (340 * np.arange(1, 21) - 120)
        assert 1000 * found["overall"]["latency_s"] == pytest.approx(waits_ms.mean(), abs=0.01)


def test_hopeless_noise_gives_words_and_no_number(cli, lab):
    write(lab, *gaze(ZIGZAG_DEG, 60, 1.5))
    assert "too noisy to count" in events(cli, lab)[0].stdout
    overall = metrics(cli, lab)["overall"]
    assert overall["useful_trials_percent"] is None
    assert "too noisy" in overall["missing"]["useful_trials_percent"]


def test_a_duration_includes_the_last_sample(cli, lab):
    t_ms, points_px = gaze(ZIGZAG_DEG[:4], each_ms=1000)
    for start_ms, length_ms in ((300, 120), (1300, 200), (2300, 400)):
        points_px[(t_ms >= start_ms) & (t_ms < start_ms + length_ms)] = np.nan
    write(lab, t_ms, points_px)
    rows = events(cli, lab)[1]
    assert [float(row["duration_ms"]) for row in rows if row["kind"] == "blink"] == [120, 200, 400]
    assert sum(float(row["duration_ms"]) for row in rows) == 4000


@pytest.mark.parametrize(
    ("origin", "place"), [("top-left", (0.3, 0.5)), ("bottom-left", (8, 2)), ("center", (-8, 2))]
)
def test_targets_that_are_not_in_pixels_are_asked_about(cli, lab, origin, place):
    write(lab, *gaze(ZIGZAG_DEG[:3]))
    found = metrics(cli, lab, f"--origin={origin}", targets=[place] * 2)
    assert any("t.csv" in words and "in pixels?" in words for words in found["warnings"])


def test_the_plot_shades_saccades_and_a_pdf_holds_every_page(cli, lab):
    write(lab, *gaze(ZIGZAG_DEG * 9, 100))
    assert "first of 2 pages" in events(cli, lab, "--plot=e.png")[0].stderr
    pixels = np.asarray(Image.open(lab / "e.png").convert("RGB"), int)
    assert (np.abs(pixels - (244, 212, 140)).max(axis=2) < 4).mean() > 0.02
    (lab / "e.csv").unlink()
    events(cli, lab, "--plot=e.pdf")
    assert len(re.findall(rb"/Type /Page\b", (lab / "e.pdf").read_bytes())) == 2
    for name in ("e.pdf", "e.doc", "absent/e.png"):
        done = cli("gaze", "events", "g.csv", "--rig=rig.toml", "--out=f.csv", f"--plot={name}")
        assert (done.exit_code, (lab / "f.csv").exists()) == (2, False)
