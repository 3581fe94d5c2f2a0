import math

import numpy as np
import pytest
from blindspot_engine.engine.geometry import Geometry
from scripted import experiment

OVAL_PIXELS = Geometry((1280, 1024), (40, 30), 57)


def test_degrees_follow_the_stated_formulas():
    azimuth = math.atan(10 / 57) - math.atan(-5 / 57)
    elevation = math.atan(7.5 / math.hypot(57, 10)) - math.atan(-3.75 / math.hypot(57, 5))
    assert OVAL_PIXELS.to_deg((320, 256), (-160, -128)) == pytest.approx(
        np.degrees([azimuth, elevation])
    )


def test_pixels_are_the_inverse_of_degrees():
    points = np.random.default_rng(0).uniform(-600, 600, (200, 2))
    there = OVAL_PIXELS.to_deg(points, (-300, 40))
    np.testing.assert_allclose(OVAL_PIXELS.to_px(there, (-300, 40)), points, atol=1e-9)


@pytest.mark.parametrize(("eye", "typed", "x_px"), [("right", 250, -250), ("left", -250, 250)])
def test_fixation_is_on_the_side_of_the_nose(eye, typed, x_px):
    plan = experiment(f"eye={eye}", f"fixation.position_px=[{typed}, 20]").plan
    assert plan.fixation_px == (x_px, 20)
    assert plan.horizontal_paths_px == (20,)


def test_default_sizes_keep_their_visual_angle_on_another_rig():
    plan = experiment("rig.display.size_px=[2560, 1920]").plan
    assert (plan.fixation_px, plan.probe_size_px) == ((-600, 0), 24)
    assert plan.steps_px == (60, 30, 14, 6)
    assert (
        experiment("rig.display.size_px=[2560, 1920]", "probe.size_px=12").plan.probe_size_px == 12
    )


def test_sizes_in_degrees_hold_where_the_stimulus_is():
    plan = experiment(
        "fixation.position_deg=[10, 0]",
        "probe.size_deg=1",
        "staircase.steps_deg=[1, 0.5]",
        "border.horizontal_paths_deg=[-2]",
        "border.vertical_paths_deg=[16]",
    ).plan
    assert plan.fixation_px[0] == pytest.approx(-57 * 32 * math.tan(math.radians(10)))
    crossing = (plan.vertical_paths_px[0], plan.horizontal_paths_px[0])
    assert plan.geometry.to_deg(crossing, plan.fixation_px) == pytest.approx((16, -2))
    beside = np.add(crossing, (plan.probe_size_px, 0))
    assert plan.geometry.to_deg(beside, crossing)[0] == pytest.approx(1, abs=0.005)
    assert plan.steps_px == pytest.approx((plan.probe_size_px, plan.probe_size_px / 2))
