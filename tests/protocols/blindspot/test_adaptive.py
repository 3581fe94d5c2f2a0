"""The adaptive map, the recheck and `simulate`."""

import csv
import json
import math
from itertools import pairwise

import numpy as np
import pytest
from blindspot_engine import load_map
from blindspot_engine.engine.adaptive.incremental import at_once
from blindspot_engine.engine.geometry import signed_distance
from blindspot_engine.protocols import simulation_of
from blindspot_engine.protocols.blindspot.adaptive.posterior import Posterior
from blindspot_engine.protocols.blindspot.adaptive.prior import RAY_ANGLES, RAY_COUNT
from blindspot_engine.protocols.blindspot.adaptive.responses import Responses
from blindspot_engine.protocols.blindspot.adaptive.summary import inside_ellipse, measure_contours
from blindspot_engine.protocols.blindspot.adaptive.zone import PositionErrors, unseen_ellipse
from blindspot_engine.protocols.blindspot.observer.scores import score
from blindspot_engine.session.loading import load
from rehearsing import rehearsed
from scripted import Person, Tracker

pytestmark = pytest.mark.filterwarnings("ignore:.*The observer was simulated")
ADAPTIVE = ("method=adaptive", "validation.method=none")


def test_a_rendered_run_maps_the_contour_and_gives_probabilities(mapped, lab):
    assert (mapped["trials"]["accepted"], mapped["warnings"]) == (80, [])
    true_deg = np.array(mapped["observer"]["traits"]["contour_deg"])
    scores = score(mapped, true_deg)
    assert (scores["contour_deg"] < 0.2, scores["safe_inside"]) == (True, True)
    assert scores["safe_ratio"] > 1.2
    assert "95% credible band" in (lab / "first" / "figures" / "map.svg").read_text()
    spot = load_map("first")
    zone = spot.safe_zone
    in_deg = {"center_deg": zone.center_deg, "size_deg": (zone.width_deg, zone.height_deg)}
    in_px = {"center_px": zone.center_px, "size_px": (zone.width_px, zone.height_px)}
    assert min(spot.probability_hidden(**in_deg), spot.probability_hidden(**in_px)) > 0.99
    assert spot.probability_hidden(**in_deg, fixation_sd_deg=1) < 0.7
    on_the_edge = spot.probability_hidden(center_deg=spot.blind_spot.contour_deg[9], size_deg=0)
    assert on_the_edge == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_simulate_scores_a_population_of_either_eye(cli, lab):
    rows = []
    (lab / "usual.toml").touch()
    for eye, seed in (("right", 1), ("left", 100)):
        words = [
            "--observers=8",
            "--jobs=2",
            "--observer=usual.toml",
            f"--set=eye={eye}",
            f"--seed={seed}",
        ]
        done = cli("simulate", "blindspot-adaptive", *words, f"--out={eye}.csv")
        assert "8 of 8 observers were mapped" in done.stdout
        rows += csv.DictReader((lab / f"{eye}.csv").read_text().splitlines())
    assert np.median([float(row["contour_deg"]) for row in rows]) < 0.15
    assert 0.9 < np.mean([float(row["covers_contour"]) for row in rows]) < 0.995
    assert {row["safe_inside"] for row in rows} == {"True"}
    assert cli("simulate", "blindspot-adaptive", "--out=left.csv").exit_code == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "changes"),
    [
        ("blindspot-adaptive", []),
        ("blindspot", ["validation.method=none", "border.round_trips=2"]),
    ],
)
def test_a_rehearsal_agrees_with_the_rendered_run(cli, lab, protocol, changes):
    traits = {"border_sd_deg": 0, "eye_wander_deg": 0, "miss_rate": 0, "false_alarm_rate": 0}
    traits |= {"center_deg": [15, -1], "width_deg": 5.5, "height_deg": 7.5}
    (lab / "observer.toml").write_text("".join(f"{k} = {v}\n" for k, v in traits.items()))
    options = ["--simulate", "--headless", "--seed=1", "--observer=observer.toml", "--out=run"]
    cli("run", protocol, *options, *(f"--set={change}" for change in changes))
    drawn = json.loads((lab / "run" / "result.json").read_text())
    quick = rehearsed(*changes, protocol=protocol, **traits)[0]["blind_spot"]
    assert quick["center_deg"] == pytest.approx(drawn["blind_spot"]["center_deg"], abs=0.12)
    for key in ("width_deg", "height_deg"):
        assert quick[key] == pytest.approx(drawn["blind_spot"][key], abs=0.2)
    made = load(protocol, None, changes, simulated=True).experiment
    minutes = simulation_of(made).rehearse(traits, "", 1)["minutes"]
    assert minutes == pytest.approx(drawn["timing"]["frames"] / 85 / 60, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ({"center_deg": [16, 25]}, "no blind spot was found"),
        ({"false_alarm_rate": 0.5, "miss_rate": 0.5}, "random"),
    ],
)
def test_no_blind_spot_or_guessing_gives_no_map(seed, traits, words):
    result, _ = rehearsed(seed=seed, **traits)
    assert (result["blind_spot"], result["safe_zone"]) == (None, None)
    assert words in " ".join(result["warnings"])


def test_it_stops_at_a_requested_precision():
    adaptive = rehearsed("adaptive.precision_deg=0.17")[0]["adaptive"]
    assert adaptive["confident"]
    assert 0.15 < adaptive["precision_deg"] <= 0.17
    assert adaptive["trials"] < 70


def test_clicks_or_an_earlier_run_spare_the_search(mapped):
    def searches(*changes, **traits):
        result, scores = rehearsed(*changes, **traits)
        assert scores["contour_deg"] < 0.2
        return sum(probe["role"] == "search" for probe in result["adaptive"]["probes"])

    far = {"center_deg": [17.5, 1]}
    assert searches("adaptive.start_with_clicks=true", **far) + 3 < searches(**far)
    assert searches("earlier_run=first") < searches()


def test_a_recheck_tells_a_shift(mapped, cli):
    def recheck(x_deg):
        found = rehearsed("earlier_run=first", protocol="blindspot-recheck", center_deg=[x_deg, -2])
        return found[0]["recheck"]

    assert recheck(16)["verdict"] == "holds"
    assert recheck(17.2)["verdict"] != "holds"
    moved = recheck(17.6)
    assert moved["verdict"] == "shifted"
    (left, right), (low, high) = moved["shift_x_interval_deg"], moved["shift_y_interval_deg"]
    assert 0 < left < 1.6 < right
    assert low < 0.05 < high
    assert "needs earlier_run" in cli("check", "blindspot-recheck").stderr
    other_eye = cli("check", "blindspot-recheck", "--set=earlier_run=first", "--set=eye=left")
    assert "mapped the right eye" in other_eye.stderr


def answer(person, count):
    yield from person.wait(5)
    for _ in range(count):
        if not (yield from person.start_trial()):
            return
        x_px, y_px = person.target.center_px
        yield from person.answer(math.hypot((x_px - 215) / 100, (y_px + 60) / 112) > 1)


def test_the_next_probe_is_ready_within_the_pause_and_a_resumed_run_is_the_same(tmp_path):
    whole = Person(*ADAPTIVE, "adaptive.trials=40", tracker=Tracker())
    result = whole.run(tmp_path / "whole", answer(whole, 99))
    trials = whole.logged("trial")
    gaps = {b["onset_frame"] - a["frame"] for a, b in pairwise(trials)}
    assert (len(trials), gaps) == (40, {34 + 2})
    for count, resume in ((17, False), (99, True)):
        part = Person(*ADAPTIVE, "adaptive.trials=40", tracker=Tracker())
        resumed = part.run(tmp_path / "parts", answer(part, count), resume)
    assert resumed["blind_spot"] == result["blind_spot"]


def test_only_a_share_of_an_unusual_gaze_moves_a_probe():
    answers = Responses(0.2)
    for onset_s, gaze_deg in zip((0, 2, 4, 6, 8, 60), (1, 1, 1, 1, 1.5, 0), strict=True):
        gaze = {"gaze_x_deg": gaze_deg, "gaze_y_deg": 0, "onset_s": onset_s}
        answers.record({"x_deg": 16, "y_deg": 0, "seen": True, "role": "border"} | gaze)
    assert [x for x, _ in answers.points_deg] == pytest.approx([16, 16, 16, 16, 15.9, 16])


def test_measures_of_a_tilted_ellipse():
    turned = RAY_ANGLES + math.radians(20)
    radii = 1 / np.hypot(np.cos(turned) / 2, np.sin(turned) / 4)
    x, y, _, _, area, tilt = measure_contours((16, -2), radii[None])[0]
    assert (x, y, area, tilt) == pytest.approx((16, -2, 8 * math.pi, 20), abs=0.02)


def test_the_earlier_zone_of_a_known_circle_allows_for_fixation():
    certain = Posterior((16, -2), np.full(RAY_COUNT, 3.0), np.zeros((29, 29)))
    center, size = at_once(inside_ellipse(certain, 0.99, 0.2))
    # 99% of a round normal lies within 3.03 SD.
    assert (*center, *size) == pytest.approx((16, -2, *[2 * (3 - 0.607)] * 2), abs=0.08)


@pytest.mark.slow
def test_the_published_heat_map_is_mapped_to_about_half_a_cell(published, cli, lab):
    cli("import", next((published / "blocks").glob("*1150.csv")), "--out=block")
    heat = json.loads((lab / "block" / "result.json").read_text())["heat_map"]
    result, scores = rehearsed(contour_deg=heat["contour_deg"])
    half_cell_deg = min(heat["cell_px"]) / 2 / 32
    contour_deg = np.array(result["blind_spot"]["contour_deg"])
    errors_deg = np.abs(signed_distance(np.array(heat["contour_deg"]), *contour_deg.T))
    assert scores["contour_deg"] < half_cell_deg / 2
    assert np.quantile(errors_deg, 0.95) < half_cell_deg
    # The worst point is 0.37 to 0.44 degrees off, a little over half a cell.
    assert errors_deg.max() < 1.25 * half_cell_deg


@pytest.mark.parametrize(
    ("sd_deg", "errors", "margin_deg"),
    [
        # 99% of a normal lies below 2.326 SD, and 99.5% below 2.576.
        (0.5, PositionErrors(0, (0, 0)), 2.326 * 0.5),
        (0.1, PositionErrors(0, (0, 0)), 2.326 * 0.1),
        # The distance of a round normal passes 3.03 SD once in a hundred.
        (0.1, PositionErrors(0, (0.5, 0.5)), 3.03 * math.hypot(0.5, 0.1)),
    ],
)
def test_the_zone_of_a_known_circle_allows_for_softness_and_shifts(sd_deg, errors, margin_deg):
    known = Posterior(
        (16, -2), np.full(RAY_COUNT, 3.0), np.zeros((29, 29)), np.array([[sd_deg, 1, 1]])
    )
    center, size = at_once(unseen_ellipse(known, 0.99, errors))
    assert center == pytest.approx((16, -2), abs=0.1)
    assert 3 - math.sqrt(math.prod(size)) / 2 == pytest.approx(margin_deg, rel=0.05)


@pytest.mark.slow
def test_a_soft_border_is_learnt_and_gets_more_trials_and_a_smaller_zone():
    # One run tells the softness only roughly, so take the softest of three.
    runs = [rehearsed(seed=seed, border_sd_deg=0.55)[0] for seed in (1, 2, 3)]
    for low, high in (run["adaptive"]["border_sd_deg"]["interval"] for run in runs):
        assert low < 0.55 < high
    soft = max(runs, key=lambda run: run["adaptive"]["border_sd_deg"]["value"])
    sharp = rehearsed(border_sd_deg=0.1)[0]
    assert (
        sharp["adaptive"]["border_sd_deg"]["value"]
        < 0.25
        < 0.38
        < soft["adaptive"]["border_sd_deg"]["value"]
    )
    assert (sharp["adaptive"]["trials"], soft["adaptive"]["trials"]) == (80, 144)
    assert soft["safe_zone"]["width_deg"] < 0.8 * sharp["safe_zone"]["width_deg"]
    assert any("border is soft" in warning for warning in soft["warnings"])


@pytest.mark.slow
def test_a_blind_spot_of_12_degrees_is_mapped_and_a_far_larger_one_is_named():
    spot = rehearsed(center_deg=(17.5, -2.5), width_deg=11, height_deg=12)[0]["blind_spot"]
    assert (spot["width_deg"], spot["height_deg"]) == pytest.approx((11, 12), abs=0.6)
    result = rehearsed(center_deg=(16, -2), width_deg=28, height_deg=28)[0]
    assert "larger than the 12 deg" in result["warnings"][0]


def test_a_stimulus_that_fills_the_zone_is_seen_as_often_as_was_asked(mapped, lab):
    spot = load_map("first")
    zone = spot.safe_zone
    filling = {"center_deg": zone.center_deg, "size_deg": (zone.width_deg, zone.height_deg)}
    assert spot.probability_seen(**filling) == pytest.approx(0.01, abs=0.005)
    assert spot.probability_seen(**filling, shift_sd_deg=0) < 0.005
    assert spot.probability_seen(**filling, shift_sd_deg=0.8) > 0.1
    assert spot.probability_seen(center_deg=(5, 0), size_deg=1) == pytest.approx(1)
