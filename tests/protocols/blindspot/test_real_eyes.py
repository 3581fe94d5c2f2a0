"""Eyes that are smaller, softer or further out than the paper's, and other blind areas."""

import csv

import numpy as np
import pytest
from blindspot_engine import load_map
from blindspot_engine.protocols.blindspot import norms
from blindspot_engine.protocols.blindspot.observer.population import draw_center_and_size_deg
from blindspot_engine.session.loading import load
from places import ROOT
from rehearsing import rehearsed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*The observer was simulated")]
SMALL = {"center_deg": [14.8, -1.2], "width_deg": 2.9, "height_deg": 3.6}
FLAT = {"center_deg": [16.1, -2.7], "width_deg": 4.3, "height_deg": 2.6}
ARCUATE_DEG = [
    *[[13, 1], [12.5, -2], [14, -5], [17, -5], [18.5, -2], [18, 1]],
    *[[15, 5], [9, 8], [3, 8], [3, 5.5], [9, 5.5]],
]


def runs(count, *changes, **keys):
    """The results of that many rehearsals, and their scores."""
    return zip(*(rehearsed(*changes, seed=seed + 1, **keys) for seed in range(count)), strict=True)


def warned_of(words, result):
    return any(words in warning for warning in result["warnings"])


def test_the_population_has_the_spread_of_the_published_studies():
    rng = np.random.default_rng(0)
    x, y, width, height = np.reshape(
        [draw_center_and_size_deg(rng) for _ in range(2000)], (-1, 4)
    ).T
    # Ling et al. alone have an SD of 0.52 in x, and no eye narrower than 5.4 degrees.
    assert (x.mean(), x.std()) == pytest.approx((15.3, 1.17), abs=0.08)
    assert (y.mean(), y.std()) == pytest.approx((-1.76, 1.07), abs=0.08)
    assert np.percentile(width, [1, 50, 99]) == pytest.approx([2.4, 5.3, 7.5], abs=0.3)
    assert np.corrcoef(width, height)[0, 1] > 0.75
    assert (width.mean(), width.std()) == pytest.approx(norms.WIDTH_DEG, abs=0.08)


def test_a_small_eye_gets_an_adaptive_map():
    results, scores = runs(20, **SMALL)
    assert sum(one.get("contour_deg", 9) < 0.3 for one in scores) >= 19
    assert not any(warned_of("unusual", result) for result in results)


@pytest.mark.parametrize("protocol", ["blindspot-quick", "blindspot", "blindspot-adaptive"])
def test_a_small_eye_does_not_see_its_safe_zone(protocol):
    results, scores = runs(5, "validation.method=none", protocol=protocol, **FLAT)
    assert np.mean([one["seen_later"] for one in scores]) < 0.012
    for result in results:
        zone, stated = result["safe_zone"], result["safe_zone_seen"]
        assert zone["height_deg"] < 0.45 * result["blind_spot"]["height_deg"]
        assert stated["shrunk"] == (protocol != "blindspot-adaptive")
        assert zone["height_deg"] > 0 or warned_of("no safe zone", result)


def test_scattered_clicks_tell_of_a_soft_border_and_get_a_wider_margin():
    eye = {"center_deg": [15, -1], "width_deg": 4.7, "height_deg": 5.2}
    _, scores = runs(10, protocol="blindspot-quick", border_sd_deg=0.5, **eye)
    assert np.mean([one["seen_later"] for one in scores]) < 0.02


def test_an_eye_like_the_papers_keeps_the_papers_zone():
    quick = rehearsed(protocol="blindspot-quick")[0]
    assert (quick["safe_zone"]["width_deg"], quick["safe_zone"]["height_deg"]) == (2.70, 2.96)
    refined = rehearsed("validation.method=none", protocol="blindspot")[0]
    assert refined["safe_zone"]["width_px"] == refined["blind_spot"]["width_px"] / 2
    assert refined["safe_zone_seen"]["value"] < 0.01


@pytest.mark.parametrize(
    ("x_deg", "width_deg", "height_deg"),
    [(13.7, 4.4, 4.6), (12.2, 5, 5.5), (18.8, 5, 5.5), (15, 2.5, 2.8), (16, 8.8, 9.5)],
)
def test_a_healthy_eye_is_not_called_unusual(x_deg, width_deg, height_deg):
    eye = {"center_deg": [x_deg, -1], "width_deg": width_deg, "height_deg": height_deg}
    results, _ = runs(5, protocol="blindspot-quick", **eye)
    assert all(result["blind_spot"] for result in results)
    assert not any(warned_of("unusual", result) for result in results)


@pytest.mark.parametrize("protocol", ["blindspot-quick", "blindspot-adaptive", "blindspot-fast"])
@pytest.mark.parametrize("true_over_stated", [2 / 3, 4 / 3])
def test_a_viewing_distance_that_is_a_third_off_is_told(protocol, true_over_stated):
    # Someone who sits further away has a blind spot that lies further out on the screen.
    x, y, width, height = true_over_stated * np.array([15.5, -1.6, 5.2, 5.8])
    result, _ = rehearsed(protocol=protocol, center_deg=[x, y], width_deg=width, height_deg=height)
    assert warned_of("viewing distance", result)


def test_the_interval_of_a_soft_borders_height_holds_the_truth(cli, lab):
    (lab / "soft.toml").write_text("border_sd_deg = 0.5")
    rows = []
    for seed in (1, 101):
        options = ["--observer=soft.toml", "--observers=30", f"--seed={seed}", f"--out={seed}.csv"]
        cli("simulate", "blindspot-adaptive", *options)
        rows += csv.DictReader((lab / f"{seed}.csv").read_text().splitlines())
    assert sum(float(row["covers_height"] or 0) for row in rows) >= 57
    assert np.mean([float(row["covers_contour"] or 0) for row in rows]) >= 0.92


def test_the_search_can_start_from_the_other_eye(simulated, cli):
    simulated("blindspot-quick", observer="center_deg = [13, 0]\nwidth_deg = 3\nheight_deg = 3.4")
    # The eyes agree in distance and size, but not in elevation.
    left = {"center_deg": [-13.3, -2.5], "width_deg": 3.1, "height_deg": 3.3}
    searches = []
    for start in ([], ["earlier_run=run"]):
        results, scores = runs(4, "eye=left", *start, **left)
        probes = [probe for result in results for probe in result["adaptive"]["probes"]]
        searches.append(sum(probe["role"] == "search" for probe in probes))
    assert all(one["contour_deg"] < 0.3 for one in scores)
    assert searches[1] < 0.8 * searches[0]
    refused = cli("check", "blindspot-recheck", "--set=eye=left", "--set=earlier_run=run")
    assert "add --set eye=right" in refused.stderr


def test_the_tutorial_gives_the_sizes_that_each_lab_found():
    tutorial = " ".join((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split())
    for source in norms.SOURCES[:3]:
        assert source.name.split()[0] in tutorial
        assert f"{source.width_deg.mean:.1f}°" in tutorial
    assert "most people get" not in tutorial


@pytest.mark.parametrize("protocol", ["blindspot-adaptive", "blindspot-fast"])
@pytest.mark.parametrize("up", [1, -1])
def test_a_border_that_never_closes_is_named_with_its_place(protocol, up):
    contour_deg = [[x, up * (y + 2) - 2] for x, y in ARCUATE_DEG]
    for result in next(runs(2, protocol=protocol, contour_deg=contour_deg)):
        assert warned_of("A part of the border was never found", result)
        assert all(up * (y + 2) > 2 for _, y in result["adaptive"]["open_border_deg"])


@pytest.mark.parametrize(("center_deg", "search_at"), [([6, 4], [6, 4]), ([-5, -6], [-4, -5])])
def test_a_protocol_can_say_where_to_search(center_deg, search_at):
    scotoma = {"center_deg": center_deg, "width_deg": 4, "height_deg": 4}
    result, scores = rehearsed(f"adaptive.search_at_deg={search_at}", **scotoma)
    assert (scores["contour_deg"] < 0.2, result["warnings"]) == (True, [])
    assert result["blind_spot"]["center_deg"] == pytest.approx(center_deg, abs=0.2)


def test_a_scotoma_that_is_not_where_the_search_is_names_the_key():
    result, _ = rehearsed(center_deg=[6, 4], width_deg=4, height_deg=4)
    assert result["blind_spot"] is None
    assert warned_of("adaptive.search_at_deg", result)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["adaptive.search_at_deg=[1, 0]"], "at least 2 deg from fixation"),
        (["adaptive.search_at_deg=[6, 40]"], "off this screen"),
        (["adaptive.search_at_deg=[6, 4]", "method=published"], 'needs method = "adaptive"'),
        (
            ["adaptive.search_at_deg=[6, 4]", "adaptive.start_with_clicks=true"],
            "without adaptive.start_with_clicks",
        ),
    ],
)
def test_a_search_that_cannot_work_is_refused(cli, changes, words):
    done = cli("check", "blindspot-adaptive", *(f"--set={change}" for change in changes))
    assert (done.exit_code, words in done.stderr) == (2, True)


def test_a_probes_size_is_in_degrees_at_the_place_of_the_search():
    changes = ["adaptive.search_at_deg=[-6, 4]", "probe.size_deg=0.5"]
    plan = load("blindspot-fast", None, changes, simulated=True).experiment.plan
    left_px, right_px = plan.geometry.to_px([(-6.25, 4), (-5.75, 4)], plan.fixation_px)
    assert plan.probe_size_px == pytest.approx(right_px[0] - left_px[0], rel=0.02)


def recheck_in_a_study(cli, lab, folder):
    (lab / "study.py").write_text(
        "def procedure(stage):\n    yield from stage.recheck(stage.load_map(), trials=8)\n"
    )
    options = ("--rig=rig.toml", "--simulate", "--headless", f"--map={folder}", "--out=study")
    return cli("run", "study.py", *options)


def test_a_scotomas_map_is_rechecked_but_not_taken_for_a_blind_spot(simulated, mapped, cli, lab):
    at, scotoma = "adaptive.search_at_deg=[-14.0, 2.0]", "center_deg = [-14, 2]\nwidth_deg = 5"
    simulated("blindspot-fast", at, observer=scotoma, out="scotoma")
    assert at in cli("check", "blindspot-recheck", "--set=earlier_run=scotoma").stderr
    rechecked = simulated("blindspot-recheck", "earlier_run=scotoma", at, observer=scotoma)
    assert (rechecked["recheck"]["verdict"], rechecked["recheck"]["trials"]) == ("holds", 20)
    assert recheck_in_a_study(cli, lab, "scotoma").exit_code == 0
    for changes, words in (
        (["earlier_run=scotoma", "eye=left"], "mapped the right eye"),
        (["earlier_run=first", at], "Leave out adaptive.search_at_deg"),
    ):
        assert words in cli("check", "blindspot-fast", *(f"--set={c}" for c in changes)).stderr
    cli("report", "first", "scotoma", "--out=group")
    assert "map of a scotoma, and is left out" in (lab / "group" / "report.html").read_text("utf-8")


def test_a_map_with_no_safe_zone_says_so_and_fits_nothing(simulated, cli, lab):
    tiny = "center_deg = [15, 0]\nwidth_deg = 3\nheight_deg = 1.8"
    result = simulated("blindspot-quick", observer=tiny)
    assert warned_of("There is no safe zone", result)
    assert "no safe zone" in (lab / "run" / "report.html").read_text(encoding="utf-8")
    with pytest.warns(UserWarning, match="no safe zone"):
        spot = load_map("run")
    assert not spot.fits(center_deg=spot.blind_spot.center_deg, size_deg=0.1)
    for refused in (
        cli("check", "blindspot-recheck", "--set=earlier_run=run"),
        recheck_in_a_study(cli, lab, "run"),
    ):
        assert "no safe zone to recheck" in refused.stderr
