"""Observers who are less ideal than the published ones, and how they are scored."""

import csv
import json
import math

import numpy as np
import pytest
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.geometry import Geometry, extent
from blindspot_engine.protocols.blindspot.observer.kinds import draw_observer
from blindspot_engine.protocols.blindspot.observer.later import seen_later
from blindspot_engine.protocols.blindspot.observer.population import notched_outline
from blindspot_engine.protocols.blindspot.observer.retina import Retina
from blindspot_engine.protocols.blindspot.observer.traits import Traits
from rehearsing import rehearsed
from scipy.stats import norm

PUBLISHED = {"protocol": "blindspot"}
UNVALIDATED = "validation.method=none"


def test_a_roll_is_gradual_unless_it_has_a_moment():
    gradual, sudden = Traits(head_roll_deg=2), Traits(head_roll_deg=2, head_roll_at_s=60)
    assert [gradual.roll_deg(t_s) for t_s in (0, 90, 180, 900)] == [0, 1, 2, 2]
    assert [sudden.roll_deg(t_s) for t_s in (59, 60)] == [0, 2]


@pytest.mark.slow
def test_both_observers_see_with_the_rolled_retina(cli, lab):
    traits = {"center_deg": [16, 0], "head_roll_deg": 4, "head_roll_at_s": 0.5, "miss_rate": 0}
    rolled_deg = 16 * math.cos(math.radians(4)), 16 * math.sin(math.radians(4))
    (lab / "o.toml").write_text("".join(f"{k} = {v}\n" for k, v in traits.items()))
    options = "--simulate", "--headless", "--seed=1", "--observer=o.toml", "--out=run"
    cli("run", "blindspot-quick", *options, "--set=border.round_trips=1")
    drawn = json.loads((lab / "run" / "result.json").read_text())
    quick, scores = rehearsed(protocol="blindspot-quick", **traits)
    assert drawn["observer"]["center_deg"] == pytest.approx(rolled_deg, abs=0.02)
    for result in (drawn, quick):
        assert result["blind_spot"]["center_deg"] == pytest.approx(rolled_deg, abs=0.3)
    assert abs(scores["center_y_deg"]) < 0.3


def test_a_file_fixes_its_traits_and_a_kind_draws_the_rest():
    soft = draw_observer({"border_sd_deg": 0.5}, "", 3, notched_outline)
    assert (soft.border_sd_deg, soft.miss_rate, soft.head_roll_deg) == (0.5, 0.04, 0)
    mix = [draw_observer({"kind": "mixed", "miss_rate": 0}, "", seed) for seed in range(1, 6)]
    assert {traits.miss_rate for traits in mix} == {0}
    assert mix[1].border_sd_deg > 0.37
    assert mix[2].false_alarm_rate > 0.037
    assert 9 <= min(extent(mix[3].contour_deg)) <= max(extent(mix[3].contour_deg)) <= 12
    assert [bool(traits.head_roll_deg) for traits in mix] == [False] * 4 + [True]
    assert draw_observer({"kind": "large", "width_deg": 11}, "", 1).contour_deg is None
    with pytest.raises(InputError, match="kind: expected"):
        draw_observer({"kind": "tired"}, "o.toml", 1)


def test_seeing_later_at_a_straight_border_has_its_closed_form():
    traits = Traits(contour_deg=[(10, -9), (22, -9), (22, 0), (10, 0)], border_sd_deg=0.3)
    retina = Retina(traits.contour("right"), Geometry((1280, 960), (40, 30), 57))
    own, edge = seen_later(traits, retina, (16, -2.8), (4, 4))
    sd_deg = math.hypot(0.3, 0.125, 0.29)
    assert edge == pytest.approx(0.96 * norm.cdf(-0.8 / sd_deg), rel=0.05)
    # A cap of 0.055 square degrees is 0.075 degrees deep on this circle.
    assert own == pytest.approx(0.96 * norm.cdf(-0.875 / sd_deg), rel=0.08)


@pytest.mark.slow
def test_simulate_mixes_the_kinds_unless_it_has_an_observer_file(cli, lab):
    (lab / "empty.toml").write_text("")
    words = "simulate", "blindspot-quick", "--jobs=1"
    mixed = cli(*words, "--observers=5", "--out=mixed.csv").stdout
    rows = list(csv.DictReader((lab / "mixed.csv").read_text().splitlines()))
    assert [row["kind"] for row in rows] == ["default", "soft", "naive", "large", "roll"]
    plain = cli(*words, "--observers=3", "--observer=empty.toml").stdout
    assert "naive" in mixed
    assert "naive" not in plain
    assert "Zone seen later" in mixed
    assert "Zone seen later" in plain


@pytest.mark.slow
@pytest.mark.parametrize("center_deg", [(17.5, -2.5), (16, 1.5)])
def test_the_published_method_maps_12_degrees(center_deg):
    large = {"center_deg": center_deg, "width_deg": 12, "height_deg": 12}
    result, scores = rehearsed(UNVALIDATED, **PUBLISHED, **large)
    assert np.abs([scores["width_deg"], scores["height_deg"]]).max() < 0.7
    assert ["unusual" in words for words in result["warnings"]] == [True]


def test_a_blind_spot_that_runs_off_the_screen_is_named_as_the_cause():
    large = {"center_deg": (17.5, -2.5), "width_deg": 12, "height_deg": 12}
    result, _ = rehearsed(UNVALIDATED, "fixation.position_px=[-60,0]", **PUBLISHED, **large)
    assert "reaches the edge of the screen" in " ".join(result["warnings"])
    assert "disagree" not in " ".join(result["warnings"])
