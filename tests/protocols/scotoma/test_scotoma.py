"""The scotoma's pixels, its staircase and its three tasks."""

import math

import numpy as np
import pytest
from blindspot_engine.engine.geometry import signed_distance
from blindspot_engine.engine.stimuli.patterns import Gabor, LandoltC
from blindspot_engine.protocols.scotoma.staircase import LogStaircase
from blindspot_engine.protocols.scotoma.tasks import logmar
from rendering import X, Y, painter
from scripted import Person, Tracker, experiment

SMALL = ("rig.display.size_px=[800, 600]", "rig.display.refresh_hz=50", "trials.pause_s=0.1")


def scotoma(*changes):
    return experiment(*changes, protocol="scotoma-acuity")


def centroid(mask):
    return X[mask].mean(), Y[mask].mean()


def test_the_mask_is_on_the_latest_gaze_in_every_frame_and_hides_the_target(tmp_path):
    tracker = Tracker()
    person = Person("trials.pause_s=0", "seed=3", tracker=tracker, protocol="scotoma-acuity")
    newest = []
    person.on_scene = lambda scene: newest.append(person.gaze.newest[1:])

    def script():
        yield from person.start_trial()
        x_px, y_px = person.target.center_px
        now = round(1000 * person.clock.now_s())
        tracker.away = {now + n: (x_px + n - 250, y_px + n / 10) for n in range(600)}
        tracker.away |= {now + n: (math.nan, math.nan) for n in range(500, 540)}
        yield from person.wait(52)

    person.run(tmp_path, script())
    frames = [(s, gaze) for s, gaze in zip(person.scenes, newest, strict=True) if s.timed]
    hidden = visible = blank = 0
    with painter(person.experiment) as paint:
        for scene, gaze_px in frames:
            pixels = paint(*scene.stimuli)
            if math.isnan(gaze_px[0]) or blank:
                blank += 1
                assert np.ptp(pixels) == 0
                continue
            geometry = person.experiment.settings.rig.geometry
            radius_px = 5 * geometry.px_per_deg() * geometry.stretch(gaze_px)
            away_px = np.hypot(X - gaze_px[0], Y - gaze_px[1])
            assert (pixels[away_px <= radius_px] == 100).all()
            assert np.median(pixels[abs(away_px - radius_px - 2) < 0.5]) == 128
            assert (pixels[abs(away_px - radius_px - 2) < 0.5] == 128).mean() > 0.9
            hidden, visible = hidden + (pixels.min() == 100), visible + (pixels.min() == 0)
    assert min(hidden, visible, blank) >= 2


@pytest.mark.parametrize(
    ("mishap", "fault"), [("blink", None), ("gone", "gaze_lost"), ("click", "focus")]
)
def test_a_trial_that_could_not_be_done_does_not_move_the_staircase(tmp_path, mishap, fault):
    tracker = Tracker()
    person = Person("trials.count=1", tracker=tracker, protocol="scotoma-acuity")

    def script():
        yield from person.start_trial()
        yield from person.wait(170)
        now, lost_ms = (
            round(1000 * person.clock.now_s()),
            {"blink": 150, "gone": 900}.get(mishap, 0),
        )
        tracker.away = {now + n: (math.nan, math.nan) for n in range(lost_ms)}
        person.inputs.set_focus(focused=mishap != "click")
        yield from person.wait(1000 if mishap == "click" else 70)
        assert ("lost the keyboard" in person.text) == (mishap == "click")
        person.inputs.set_focus(focused=True)
        yield from person.start_trial()
        yield from person.wait(5)
        yield from person.press("left", "space")

    person.run(tmp_path, script())
    trials = person.logged("trial")
    assert [trial["fault"] for trial in trials] == [*filter(None, [fault]), None]
    if mishap == "blink":
        # The blink, and 100 ms for the lid to rise.
        assert trials[0]["hidden_frames"] == pytest.approx(0.25 * 85, abs=2)


@pytest.mark.parametrize("gaze_px", [(0, 0), (380, -200)])
def test_the_mask_keeps_its_angle_across_the_screen(gaze_px):
    made = scotoma("mask.size_deg=[10, 6]", "mask.soft_edge_deg=1")
    with painter(made) as paint:
        pixels = paint(made.scotoma.at(gaze_px))
    for within, size_deg in ((pixels == 100, (10.2, 6.2)), (pixels < 128, (11.9, 7.9))):
        points_deg = made.settings.rig.geometry.to_deg(np.column_stack([X[within], Y[within]]))
        assert np.ptp(points_deg, axis=0) == pytest.approx(size_deg, abs=0.25)


def test_a_mapped_contour_as_the_mask(mapped):
    contour_deg = np.array(mapped["blind_spot"]["contour_deg"])
    made, gaze_px = scotoma("mask.map=first"), (-300, 40)
    with painter(made) as paint:
        masked = (paint(made.scotoma.at(gaze_px)) == 100)[::4, ::4]
        centred = scotoma("mask.map=first", "mask.center_deg=[0, 0]").scotoma.at(gaze_px)
        assert centroid(paint(centred) == 100) == pytest.approx(gaze_px, abs=5)
    points_deg = made.settings.rig.geometry.to_deg(np.stack([X, Y], -1)[::4, ::4], gaze_px)
    outside_deg = signed_distance(contour_deg, points_deg[..., 0], points_deg[..., 1])
    assert (masked[outside_deg < -0.08].all(), masked[outside_deg > 0.08].any()) == (True, False)


@pytest.mark.parametrize("diameter_px", [12.5, 32, 200])
def test_the_gap_of_the_c_is_a_fifth_of_its_size(diameter_px):
    with painter(scotoma()) as paint:
        for turns in range(4):
            ink = 1 - paint(LandoltC((0, 0), diameter_px, 90 * turns)) / 128
            rightward = np.rot90(ink[:, 160:-160], turns)
            ring = np.maximum(rightward, rightward[:, ::-1])
            assert rightward[:, 480:].sum() < rightward[:, :480].sum()
            assert ring.max(axis=1).sum() == pytest.approx(diameter_px, abs=0.1)
            gap_px = (ring - rightward).sum() / (ring[479:481].sum() / 4)
            assert gap_px == pytest.approx(diameter_px / 5, rel=0.03)


@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize("contrast", [0.002, 0.02, 0.9])
def test_gabor_contrast_is_true_after_gamma(gamma, contrast):
    with painter(scotoma(f"rig.gamma.exponent={gamma}", "task=gabor")) as paint:
        light = (paint(Gabor((0, 0), 100, 16, 45, contrast, 7)) / 255) ** gamma
    wave = np.exp(-(X**2 + Y**2) / 20000) * np.sin(math.tau / 16 * (X - Y) / math.sqrt(2))
    swing = light / light[0, 0] - 1
    assert (swing * wave).sum() / (wave**2).sum() == pytest.approx(contrast, rel=0.04)


def test_three_down_one_up_from_the_first_trial():
    stairs = LogStaircase(1, 0.03, 0.01, 5)
    for correct in "11111101101111":
        stairs.record(correct == "1")
    steps = np.round(np.log10(stairs.levels) / -0.03).tolist()
    assert (steps, stairs.reversals) == ([0, 0, 0, 1, 1, 1, 2, 1, 1, 1, 0, 0, 0, 1], [6, 12])
    assert stairs.threshold()[0] is None
    assert (logmar(5 / 60), logmar(5 / 6)) == pytest.approx((0, 1))


def test_a_staircase_that_is_still_falling_gives_no_threshold():
    stairs = LogStaircase(1, 0.03, 0.01, 5)
    for trial in range(60):
        stairs.record(trial not in (40, 50))
    threshold, reason = stairs.threshold()
    assert (threshold, "Start lower" in reason) == (None, True)


def test_a_staircase_on_its_floor_gives_no_threshold():
    stairs = LogStaircase(1, 0.1, 0.5, 5)
    for trial in range(100):
        stairs.record(trial % 12 > 0)
    assert stairs.threshold() == (
        None,
        "the staircase stayed at the lowest level that can be shown",
    )


def test_acuity_and_the_prl_are_recovered_from_pixels(simulated):
    changes = "trials.count=50", "acuity.step_log=0.05", "acuity.start_deg=1.2"
    result = simulated("scotoma-acuity", *SMALL, *changes, observer="logmar = 1.0")
    assert result["logmar"] == pytest.approx(1.0, abs=0.08)
    [prl] = result["oculomotor"]["prls"]
    assert math.dist(prl["center_deg"], (-6.5, 0)) < 0.5


def test_the_contrast_threshold_is_recovered(simulated):
    changes = "trials.count=50", "gabor.start_contrast=0.06", "rig.gamma.exponent=2.2"
    result = simulated("scotoma-gabor", *SMALL, *changes)
    assert result["staircase"]["threshold"] == pytest.approx(0.04, rel=0.25)


def test_a_search_is_answered_and_has_no_metrics(simulated, cli):
    result = simulated("scotoma-search", *SMALL, "trials.count=8", "search.items=4")
    assert (result["share_correct"] > 0.7, result["oculomotor"]) == (True, None)
    assert "in a search, no one knows" in cli("gaze", "metrics", "run").stderr


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["task=gabor", "gabor.cycles_per_deg=12"], "at most 8.0"),
        (["task=gabor", "background=white"], "mid grey"),
        (["acuity.start_deg=0.1"], "less than a pixel"),
        (["task=search", "search.items=40", "search.size_deg=3"], "do not fit"),
        (["mask.map=nowhere"], "blind spot run"),
    ],
)
def test_what_cannot_be_shown_is_refused(cli, changes, words):
    done = cli("check", "scotoma-acuity", *(f"--set={change}" for change in changes))
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr
