"""The recordings of Ling, Silson and McIntosh (2021), fed through the real code."""

import json

import numpy as np
import pytest
from blindspot_engine import Staircase
from blindspot_engine.analysis.movements.replay_samples import read_recording
from blindspot_engine.engine.adaptive.incremental import at_once
from blindspot_engine.engine.gaze.trackers.replay import ReplayGaze
from blindspot_engine.engine.recording.folder import read_frames
from blindspot_engine.protocols.blindspot.outline import BlindSpot
from blindspot_engine.protocols.blindspot.published_zone import published_zone
from blocks import Block, replay_block, rows
from scripted import Person, experiment


def in_order(points):
    return np.array(sorted(np.round(points, 9).tolist()))


def assert_stored_map(block, result):
    spot, paths = result["blind_spot"], result["paths"]
    vertical = [path for path in paths if path["sweep"] == "vertical"]
    horizontal = [path for path in paths if path["sweep"] != "vertical"]
    points = [point for path in horizontal for point in path["points_px"]]
    assert result["complete"]
    assert [words for words in result["warnings"] if "heat map" not in words] == []
    assert [path["position_px"] for path in horizontal] == pytest.approx(block["H_Trials"])
    assert [path["position_px"] for path in vertical] == pytest.approx(block["V_Trials"])
    # In Low the original stores only the last path's points.
    np.testing.assert_allclose(points[-len(block["H_Points"]) :], block["H_Points"])
    np.testing.assert_allclose([p for v in vertical for p in v["points_px"]], block["V_Points"])
    np.testing.assert_allclose(spot["center_px"], block["BS_Center"])
    for ours, theirs in (("raw_vertices_px", "Raw_BS_Vertices"), ("vertices_px", "BS_Vertices")):
        np.testing.assert_allclose(in_order(spot[ours]), in_order(block[theirs]), atol=1e-6)
    assert spot["width_px"] == pytest.approx(block["BS_width"])
    assert spot["height_px"] == pytest.approx(block["BS_height"])


@pytest.mark.slow
def test_low_block_with_heat_map(published, tmp_path):
    block = Block(published, 1150)
    stored = block.rows("Validation")
    xs, ys = [float(x) for x in stored[0] if x], [float(row[""]) for row in stored]
    visibility = [[float(cell) for x, cell in row.items() if x] for row in stored]
    still_to_see = np.rint(np.array(visibility) * 10)

    def sees(cell):
        x, y = cell.center_px
        at = np.abs(np.subtract(ys, y)).argmin(), np.abs(np.subtract(xs, x)).argmin()
        still_to_see[at] -= 1
        return still_to_see[at] >= 0

    quick = ("heat_map.duration_s=0.02", "heat_map.pause_s=0")
    result = replay_block(block, tmp_path, sees, "validation.method=heat_map", *quick)
    assert_stored_map(block, result)
    assert result["blind_spot"]["center_deg"] == pytest.approx((16.36, -0.57), abs=0.05)
    heat = result["heat_map"]
    assert heat["x_px"] + heat["y_px"] == pytest.approx(xs + ys, abs=0.0051)
    assert heat["visibility"] == visibility
    # The paper counts whole cells, 0.73 by 0.92 degrees, and gets 6.57 by 7.36.
    assert heat["width_deg"] == pytest.approx(6.57, abs=0.73)
    assert heat["height_deg"] == pytest.approx(7.36, abs=0.92)


@pytest.mark.slow
def test_medium_block_with_scaling(published, tmp_path):
    block = Block(published, 1221)
    stored = {float(x): float(share) for x, share in block.rows("Validation")[0].items() if x}
    still_to_see = {scale: round(10 * share) for scale, share in stored.items()}

    def sees(ellipse):
        scale = round(ellipse.size_px[0] / block["BS_width"], 2)
        still_to_see[scale] -= 1
        return still_to_see[scale] >= 0

    # The original took the level of trial 20, also from the staircase that ran to 23.
    original = "staircase.threshold=at_min_trials"
    result = replay_block(block, tmp_path, sees, "border.mode=medium", original)
    assert_stored_map(block, result)
    assert result["scaling"]["visibility"] == list(stored.values())
    assert 0.87 < result["scaling"]["fit"]["midpoint"] < 0.9


def test_every_staircase_level_for_level(published):
    stored = list(map(json.loads, (published / "staircases.jsonl").read_text().splitlines()))
    assert len(stored) == 112
    for one in stored:
        staircase, levels = Staircase(), []
        for seen in one["seen"]:
            levels.append(staircase.level)
            staircase.record(seen)
        assert levels == one["levels"]
        assert staircase.finished


@pytest.mark.slow
def test_replayed_gaze_is_gated_as_recorded(published, tmp_path):
    files = sorted(published.glob("*/*tracking.csv"))
    assert len(files) == 10
    for number, file in enumerate(files):
        samples = read_recording(file, (1280, 960))
        rule = "gaze.fixation_rule=every_sample"
        person = Person("fixation.tolerance_px=48.835", rule, tracker=ReplayGaze(samples))
        # One frame for each of the original's, at its time.
        times_s = iter(samples[:, 0] - samples[0, 0])

        def present(scene, clock=person.clock, times_s=times_s):
            clock.wait_until(next(times_s))
            return clock.now_s()

        person.present = present
        person.run(tmp_path / str(number), person.wait(len(samples) - 1))
        fixating = read_frames(tmp_path / str(number))["fixating"]
        assert fixating.tolist() == [row["good_fixation"] == "True" for row in rows(file)]


@pytest.mark.parametrize("refined", [True, False])
def test_the_papers_smallest_maps_keep_the_papers_zone(published, refined):
    plan = experiment().plan
    blocks = rows(published / "group" / "bs_deg.csv")
    sizes_deg = [(float(block["BS_width"]), float(block["BS_height"])) for block in blocks]
    for size_deg in (min(sizes_deg), min(sizes_deg, key=lambda size_deg: size_deg[1])):
        ends_deg = (16, -2) + np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * size_deg / 2
        spot = BlindSpot((0, 0), 1, 1, (16, -2), *size_deg, (), (), tuple(map(tuple, ends_deg)))
        found = at_once(published_zone(plan, spot, [], refined=refined))
        assert not found.shrunk
