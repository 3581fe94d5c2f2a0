"""Whole simulated runs, and the observer that sits through them."""

import json
import math

import numpy as np
import pytest
from blindspot_engine import load_map, shaders
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.protocols.blindspot import norms
from blindspot_engine.protocols.blindspot.observer.traits import Traits, truth
from blindspot_engine.protocols.blindspot.settings import StaircaseTable
from blindspot_engine.simulation.eye import Eye, EyeTable
from rehearsing import rehearsed

pytestmark = pytest.mark.slow

EXACT = """
border_sd_deg = 0
eye_wander_deg = 0
tracker_drift_deg = 0
miss_rate = 0
false_alarm_rate = 0
blinks_per_min = 0
breaks_per_min = 0
"""
# Most of a trial's frames are spent waiting, which tells the observer nothing.
BRISK = "reaction_time_s = 0.1\n"


def brief(section):
    return f"{section}.duration_s=0.1", f"{section}.pause_s=0.05"


@pytest.fixture
def simulate(cli, lab):
    def run(protocol, *overrides, observer="", status=0):
        (lab / "observer.toml").write_text(observer)
        options = ["--simulate", "--headless", "--observer=observer.toml", "--out=run", "--seed=1"]
        done = cli("run", protocol, *options, *(f"--set={change}" for change in overrides))
        assert done.exit_code == status, done.output
        return json.loads((lab / "run" / "result.json").read_text()) | {"printed": done.stdout}

    return run


def size_of(zone):
    return zone["width_deg"], zone["height_deg"]


def test_the_default_protocol(simulate, lab):
    result = simulate("blindspot")
    assert (result["complete"], result["simulated"], result["warnings"]) == (True, True, [])
    assert result["timing"] | {"frames": 0} == {
        "doubts": [],
        "display_delay_ms": 0,
        "stamps": "virtual",
        "priority_raised": False,
        "verified": False,
        "refresh_hz": 85,
        "frames": 0,
        "late_frames": 0,
    }
    assert result["trials"]["accepted"] >= 180
    assert 0.03 < result["trials"]["repeated"] / result["trials"]["accepted"] < 0.15
    assert 0.9 < result["scaling"]["fit"]["midpoint"] < 1.1
    assert "True blind spot (50% seen)      16.00     -2.05    6.28    7.02" in result["printed"]
    with pytest.warns(UserWarning, match="simulated"):
        mapped = load_map("run")
    assert f"{mapped.blind_spot.width_deg:.2f}" in result["printed"].split("Measured")[1]
    assert mapped.fits(center_deg=(16, -2.05), size_deg=2)
    # A killed run has no result, and its map is rebuilt from the journal.
    (lab / "run" / "result.json").unlink()
    with pytest.warns(UserWarning, match="simulated"):
        assert load_map("run") == mapped


def test_median_errors_over_20_observers_of_either_eye():
    """Undrawn. `make accuracy` holds rendered runs of the same observers to the same bounds."""
    errors_deg = []
    for number in range(1, 21):
        rng = np.random.default_rng(number)
        x, y = rng.normal(norms.CENTER_DEG, norms.CENTER_SD_DEG)
        width, height = rng.normal(norms.SIZE_DEG, norms.SIZE_SD_DEG)
        eye, x = ("right", x) if number % 2 else ("left", -x)
        traits = {"center_deg": [x, y], "width_deg": width, "height_deg": height}
        # Scaling comes after the map is made, and changes none of it.
        changes = f"eye={eye}", "validation.method=none"
        result, _ = rehearsed(*changes, protocol="blindspot", seed=number, **traits)
        spot = result["blind_spot"]
        aim_deg = size_of(truth(Traits(**traits), eye, StaircaseTable())["staircase_aim"])
        sizes_deg = np.abs(np.subtract(size_of(spot), aim_deg))
        errors_deg.append([math.dist(spot["center_deg"], (x, y)), *sizes_deg])
    assert (np.median(errors_deg, axis=0) <= (0.15, 0.35, 0.35)).all()


@pytest.mark.parametrize(
    ("protocol", "vertices", "change"),
    [
        ("blindspot-medium", 14, "staircase.order=interleaved"),
        ("blindspot-high", 22, "border.advance=round_trips"),
    ],
)
def test_medium_and_high_trace_a_polygon(simulate, protocol, vertices, change):
    corners = [[-13, 3.5], [-19, 3.5], [-19, -3.5], [-13, -3.5]]
    square = f"{BRISK}contour_deg = {corners}"
    fast = ("validation.method=none", "border.round_trips=2", "staircase.min_trials=12")
    result = simulate(protocol, "eye=left", change, *fast, *brief("staircase"), observer=square)
    contour = np.array(result["blind_spot"]["contour_deg"])
    beyond_deg = (np.abs(contour - (-16, 0)) - (3, 3.5)).max(axis=1)
    assert len(contour) == vertices
    assert np.median(beyond_deg) == pytest.approx(-0.15, abs=0.12)


def test_a_path_that_has_clicks_can_be_skipped(simulated):
    """With this seed, the second path is clicked in one direction only, twice."""
    result = simulated("blindspot-high", "staircase.enabled=false", "validation.method=none")
    assert (result["complete"], result["paths"][1]["skipped"]) == (True, True)


def test_heat_map(simulate):
    changes = "heat_map.repeats=3", "heat_map.width_scale=1.3", "border.round_trips=1"
    changes += *brief("staircase"), *brief("heat_map")
    result = simulate("blindspot-heatmap", *changes, observer=BRISK)
    # A cell is seen as soon as a corner of it is, so the contour lies half a cell inside.
    assert size_of(result["heat_map"]) == pytest.approx((6.28 - 0.6, 7.02 - 0.6), abs=0.5)


def test_an_exact_observer_is_mapped_exactly_and_clicks_late(simulate):
    result = simulate("blindspot-quick", observer=EXACT)
    assert result["blind_spot"]["center_deg"] == pytest.approx((16, -2.05), abs=0.04)
    assert size_of(result["blind_spot"]) == pytest.approx((6.28, 7.02), abs=0.12)
    outward, _, _, homeward = np.reshape(result["paths"][-1]["clicks_px"], (3, 4, 2)).mean(axis=0)
    assert 12 < outward[0] - homeward[0] < 22


def test_it_answers_to_the_pixels(simulate, monkeypatch):
    """A shader that draws the probe too far right must show up as a map too far left."""
    sources = shaders.sources

    def off_centre(name, linear):
        vertex, fragment = sources(name, linear=linear)
        dot = "coverage(6.0 - length(p - vec2(16.0, 0.0)))"
        return vertex, fragment.replace("coverage(box_px.z / 2.0 - length(p))", dot)

    monkeypatch.setattr(shaders, "sources", off_centre)
    result = simulate("blindspot-quick", "probe.size_px=48", "border.round_trips=1", observer=EXACT)
    assert result["blind_spot"]["center_deg"][0] == pytest.approx(15.5, abs=0.05)


def test_a_low_blind_spot_is_found_on_a_spare_path(simulate):
    changes = "border.round_trips=1", "show_progress=true"
    result = simulate("blindspot-quick", *changes, observer="center_deg = [16, -5]")
    assert [path["skipped"] for path in result["paths"]] == [True, False, False, False]
    assert result["blind_spot"]["center_deg"] == pytest.approx((16, -5), abs=0.3)


@pytest.mark.parametrize(
    ("observer", "change"),
    [
        pytest.param("center_deg = [16, 12]", "seed=1", id="no blind spot on any path"),
        pytest.param("", "fixation.size_px=2", id="no bull's-eye to be made out"),
    ],
)
def test_it_gives_up_on_a_hopeless_run(simulate, observer, change):
    hasty = observer + "\nprobe_speed_deg_per_s = 10"
    result = simulate("blindspot-quick", change, observer=hasty, status=3)
    assert (result["complete"], result["blind_spot"]) == (False, None)
    assert "No map" in result["printed"]


def test_visibility_has_a_soft_border_and_lapses():
    chances = [Traits().visibility(reach_deg) for reach_deg in (-3, -0.14, 0, 3)]
    assert chances == pytest.approx([0.0075, 0.159, 0.484, 0.96], abs=0.001)


def test_reported_gaze_spreads_like_the_published_gaze():
    geometry = Geometry((1280, 960), (40, 30), 57)
    eye = Eye(EyeTable(breaks_per_min=0), geometry, np.random.default_rng(0))
    reported, true = [], []
    for trial in range(1200):
        eye.poll(2 * trial)
        reported.append(eye.poll(2 * trial + 0.4005)[:400, 1])
        true.append((eye.position_px(2 * trial + 0.2) or [np.nan])[0])
    blinked = np.isnan(reported).any(axis=1)
    assert 0.02 < blinked.mean() < 0.07
    reported, true = np.array(reported)[~blinked], np.array(true)[~blinked]
    assert np.median(reported.std(axis=1)) == pytest.approx(1.9, abs=0.3)
    assert reported.mean(axis=1).std() == pytest.approx(17, abs=3)
    assert true.std() == pytest.approx(4, abs=0.5)
