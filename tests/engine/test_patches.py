"""Patches, judged by their pixels against trigonometry that shares no code with the engine."""

import math
import warnings

import numpy as np
import pytest
from blindspot_engine import Dots, Grating, Noise, Patch, Picture, Ring, shaders
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.errors import InputError, InputWarning
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.study.experiment import Experiment
from blindspot_engine.engine.viewpoint import seated
from blindspot_engine.simulation.canvas import Canvas
from PIL import Image
from scipy import ndimage, optimize
from scripted import experiment

pytestmark = pytest.mark.filterwarnings("error::blindspot_engine.engine.errors.InputWarning")

X, Y = np.meshgrid(np.arange(1280) - 639.5, np.arange(960) - 479.5)
SQUARE = Geometry((1280, 960), (48, 36), 40)
OBLONG = Geometry((1280, 960), (56, 30), 40)
VIEWS = [
    (SQUARE, (0, 0), (0, 0)),
    (SQUARE, (0, 0), (16, 0)),
    (SQUARE, (0, 0), (-25, 0)),
    (SQUARE, (0, 0), (20, 15)),
    (SQUARE, (-400, 100), (0, 0)),
    (SQUARE, (-400, 100), (16, -2)),
    (SQUARE, (300, -200), (-25, 0)),
    (OBLONG, (0, 0), (25, 0)),
    (OBLONG, (-300, 80), (16, 7)),
]


class Screen:
    """The renderer knows only pixels, so one serves every geometry."""

    def __init__(self, gamma=1, background="[128,128,128]"):
        made = experiment(f"background={background}", f"rig.gamma.exponent={gamma}")
        self.gamma, self.display = gamma, HeadlessDisplay(made.settings, VirtualClock())
        self.canvas = Canvas(self.display.renderer, Experiment(made.settings).stimuli_to_load())

    def light(self, *patches, t_s=0.0, geometry=SQUARE, fixation_px=(0, 0), channel=1):
        with self.display.renderer.context:
            self.canvas.draw(Scene(tuple(p.place(geometry, fixation_px, t_s) for p in patches)))
            return (self.canvas.read()[..., channel] / 255) ** self.gamma


@pytest.fixture(scope="module")
def screens():
    opened = {}

    def screen(*settings):
        if settings not in opened:
            opened[settings] = Screen(*settings)
        return opened[settings]

    yield screen
    for one in opened.values():
        one.display.renderer.context.__enter__()
        one.display.close()


@pytest.fixture
def screen(screens):
    return screens()


def bearing(geometry, x_px, y_px):
    """Azimuth and elevation in radians."""
    x, y = x_px * geometry.size_cm[0] / 1280, y_px * geometry.size_cm[1] / 960
    return np.arctan(x / geometry.distance_cm), np.arctan(y / np.hypot(geometry.distance_cm, x))


def true_deg(geometry, fixation_px, center_deg, x_px=X, y_px=Y):
    """Right and up of the centre, by a navigator's great-circle distance and course."""
    lon0, lat0 = np.add(bearing(geometry, *fixation_px), np.radians(center_deg))
    lon, lat = bearing(geometry, x_px, y_px)
    east = np.cos(lat) * np.sin(lon - lon0)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon - lon0)
    half = (
        np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    )
    distance, course = np.degrees(2 * np.arcsin(np.sqrt(half))), np.arctan2(east, north)
    return distance * np.sin(course), distance * np.cos(course)


RIGHT, UP = true_deg(SQUARE, (0, 0), (0, 0))
RADIUS = np.hypot(RIGHT, UP)


def turned(right, up, clockwise_deg):
    own = (right + 1j * up) * np.exp(1j * math.radians(clockwise_deg))
    return own.real, own.imag


def assert_outline(light, inside):
    """Every pixel is on the right side, unless it is half covered, which puts it on the edge."""
    share = (light - 128 / 255) / (127 / 255)
    wrong = (share > 0.5) != inside
    assert inside.sum() > 1000
    assert np.abs(share[wrong] - 0.5).max(initial=0) < 0.5
    edge = ndimage.binary_dilation(inside, np.ones((3, 3))) ^ ndimage.binary_erosion(inside)
    assert not (wrong & ~edge).any()
    assert share.sum() == pytest.approx(inside.sum(), rel=0.01)
    assert wrong.sum() < 0.02 * edge.sum()


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "fixation_px", "center_deg"), VIEWS)
def test_outlines_are_true_in_degrees(screen, geometry, fixation_px, center_deg):
    right, up = true_deg(geometry, fixation_px, center_deg)
    x, y = turned(right, up, 30)
    radius = np.hypot(right, up)
    for patch, inside in [
        (Patch(center_deg, 6), radius < 3),
        (Patch(center_deg, (3, 7), orientation_deg=30), np.hypot(x / 1.5, y / 3.5) < 1),
        (
            Patch(center_deg, (2, 7), aperture="bar", orientation_deg=30),
            (abs(x) < 1) & (abs(y) < 3.5),
        ),
        (
            Patch(center_deg, 7, aperture=Ring((2, 4))),
            (radius < 3.5) & (np.hypot(right, up / 2) > 1),
        ),
    ]:
        assert_outline(screen.light(patch, geometry=geometry, fixation_px=fixation_px), inside)


@pytest.mark.parametrize(("geometry", "fixation_px", "center_deg"), VIEWS[1::2])
def test_a_polygon_joins_its_points_of_the_map(screen, geometry, fixation_px, center_deg):
    from matplotlib.path import Path

    points_deg = np.add([(-3, -3), (3, -2), (0.5, 0), (3, 3), (-2, 2.5)], center_deg)
    azimuth, elevation = (np.radians(points_deg) + bearing(geometry, *fixation_px)).T
    cm = 40 * np.column_stack([np.tan(azimuth), np.tan(elevation) / np.cos(azimuth)])
    path = Path(cm * geometry.size_px / geometry.size_cm)
    inside = path.contains_points(np.column_stack([X.ravel(), Y.ravel()])).reshape(X.shape)
    for points in (points_deg, points_deg[::-1].tolist()):
        patch = Patch(center_deg, aperture=points)
        assert_outline(screen.light(patch, geometry=geometry, fixation_px=fixation_px), inside)


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "fixation_px", "center_deg"), VIEWS)
def test_frequency_orientation_and_phase(screen, geometry, fixation_px, center_deg):
    right, up = true_deg(geometry, fixation_px, center_deg)
    near = np.hypot(right, up) < 2.8
    patch = Patch(center_deg, 6, Grating(2, 30, phase=0.2, contrast=0.8))
    light = screen.light(patch, geometry=geometry, fixation_px=fixation_px)[near]

    def model(_, cycles, clockwise_deg, phase, contrast):
        across, _ = turned(right[near], up[near], clockwise_deg)
        return 128 / 255 * (1 + contrast * np.cos(math.tau * (cycles * across - phase)))

    found, _ = optimize.curve_fit(model, light, light, (2.05, 31, 0.1, 0.5))
    assert found == pytest.approx((2, 30, 0.2, 0.8), rel=0.002)


def test_stripes_lean_right_and_a_rising_phase_moves_them_right_or_down(screen):
    def at(grating, right_deg, up_deg, t_s=0.0):
        nearest = np.hypot(RIGHT - right_deg, UP - up_deg).argmin()
        return screen.light(Patch((0, 0), 8, grating), t_s=t_s).flat[nearest]

    assert at(Grating(0.5), 0, 3) > 0.98 > 0.02 > at(Grating(0.5), 1, 3)
    assert at(Grating(0.35, 45), 1, 1) > 0.98 > 0.02 > at(Grating(0.35, 45), -1, 1)
    assert at(Grating(0.5, phase=0.25), 0.5, 0) > 0.98
    assert at(Grating(0.5, 90, phase=0.25), 0, -0.5) > 0.98
    assert at(Grating(0.5, drift_hz=-2), -0.5, 0, t_s=0.125) > 0.98


@pytest.mark.parametrize("t_s", [0, 0.05, 0.3, 100_000.1])
def test_each_kind_of_grating_at_a_time(screen, t_s):
    near = (RADIUS < 3.8) & (RADIUS > 1)
    for grating, swing in [
        (Grating(1, drift_hz=3), np.cos(math.tau * (RIGHT[near] - 3 * t_s))),
        (
            Grating(1, counterphase_hz=2),
            np.cos(math.tau * RIGHT[near]) * np.cos(math.tau * 2 * t_s),
        ),
        (Grating(1, concentric=True, drift_hz=1), np.cos(math.tau * (RADIUS[near] - t_s))),
        (Grating(spokes=5, drift_hz=1), np.cos(5 * np.arctan2(RIGHT, UP)[near] - math.tau * t_s)),
    ]:
        light = screen.light(Patch((0, 0), 8, grating), t_s=t_s)[near]
        assert np.abs(light * 255 - 128 * (1 + swing)).max() < 1.5


def test_a_gabor_is_the_same_grating_under_a_gaussian(screen):
    grating = Grating(1, 30, phase=0.1, drift_hz=2)
    light = screen.light(Patch((0, 0), (6, 12), grating, "gaussian", orientation_deg=20), t_s=0.1)
    x, y = turned(RIGHT, UP, 20)
    squared = x**2 + (y / 2) ** 2
    swing = np.exp(-squared / 2) * np.cos(math.tau * (turned(RIGHT, UP, 30)[0] - 0.3))
    assert np.abs(light * 255 - 128 * (1 + swing))[squared < 8.9].max() < 2


def test_a_square_wave_has_two_levels_about_its_own_mean(screen):
    light = 255 * screen.light(
        Patch((0, 0), 8, Grating(1, wave="square", contrast=0.5, mean=(60,) * 3))
    )
    sine, near = np.cos(math.tau * RIGHT), RADIUS < 3.8
    assert light[near & (sine > 0.3)] == pytest.approx(90)
    assert light[near & (sine < -0.3)] == pytest.approx(30)


@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize("contrast", [0.004, 0.1, 0.9])
@pytest.mark.parametrize("aperture", ["disc", "gaussian"])
def test_contrast_is_linear_in_light(screens, gamma, contrast, aperture):
    screen = screens() if gamma == 1 else screens(gamma)
    light = screen.light(Patch((0, 0), 24, Grating(1, contrast=contrast), aperture))
    near = RADIUS < 11.8
    envelope = np.exp(-0.5 * (RADIUS[near] / 4) ** 2) if aperture == "gaussian" else 1
    wave, swing = envelope * np.cos(math.tau * RIGHT[near]), light[near] / light[0, 0] - 1
    assert wave @ swing / (wave @ wave) == pytest.approx(contrast, rel=0.005, abs=1e-4)
    # A quarter of a level, which the blender may round away.
    assert abs((swing - contrast * wave).mean()) < 0.002
    assert (light[RADIUS > 12.1] == light[0, 0]).all()


def test_a_soft_edge_is_a_raised_cosine_inside_the_outline(screens):
    light = screens(2.2).light(Patch((0, 0), 9.6, soft_edge_deg=1.65))
    opacity = 0.5 - 0.5 * np.cos(np.pi * np.clip((4.8 - RADIUS) / 1.65, 0, 1))
    assert np.abs(light - (0.502 + 0.498 * opacity)).max() < 0.012


def test_black_fades_linearly_over_another_patch(screens):
    cover = Patch((0, 0), 12, "black", "gaussian")
    light = screens(2.2).light(Patch((0, 0), 14, (200, 200, 200)), cover)[RADIUS < 5.9]
    opacity = np.exp(-0.5 * (RADIUS[RADIUS < 5.9] / 2) ** 2)
    assert np.abs(light - 200 / 255 * (1 - opacity)).max() < 0.015


def test_a_line_thinner_than_a_pixel_has_its_share_of_light(screen):
    for x_deg in (0, 0.013, 0.027):
        row = screen.light(Patch((x_deg, 0), (0.02, 4), aperture="bar"))[480] * 255 - 128
        assert row.sum() / 127 == pytest.approx(math.radians(0.02) * 40 * 1280 / 48, abs=0.02)


def test_noise_fills_a_bar_with_whole_checks_fixed_by_seed_and_time(screen):
    def checks(t_s=0.0, **more):
        light = screen.light(Patch((0, 0), (3.5, 7.5), Noise(0.5, **more), "bar"), t_s=t_s)
        x, y = (RIGHT + 1.75) / 0.5, (UP + 3.75) / 0.5
        clear = (abs(RIGHT) < 1.7) & (abs(UP) < 3.7) & (abs(x % 1 - 0.5) < 0.48)
        clear &= abs(y % 1 - 0.5) < 0.48
        index = (np.floor(x) * 15 + np.floor(y))[clear].astype(int)
        means = np.bincount(index, light[clear]) / np.bincount(index)
        assert len(means) == 105
        assert np.abs(light[clear] - means[index]).max() < 1.01 / 255
        return np.round(means * 255)

    first = checks(seed=1, contrast=0.5)
    assert set(first) == {64, 192}
    assert 35 < (first == 64).sum() < 70
    assert (checks(0.09, seed=1, contrast=0.5, update_hz=10) == first).all()
    assert (checks(6 / 60, seed=1, contrast=0.5, update_hz=10) != first).sum() > 30
    assert (checks(seed=1 + 2**40, contrast=0.5) != first).sum() > 30
    assert len(set(checks(seed=1, levels="uniform"))) > 60


def dots_deg(patch, t_s):
    shape = patch.place(SQUARE, (0, 0), t_s)
    points_px = (shape.offsets_px + np.array(shape.center_px)).T
    return np.column_stack(true_deg(SQUARE, (0, 0), patch.center_deg, *points_px))


@pytest.mark.parametrize(
    ("more", "share"), [({}, 1), ({"coherence": 0.3}, 0.3), ({"lifetime_s": 0.04}, 0.75)]
)
def test_dots_move_at_their_speed_and_coherence(more, share):
    dots = Dots(seed=3, per_deg2=20, speed_deg_s=4, direction_deg=90, **more)
    patch = Patch((20, 5), 8, dots, Ring(3))
    before, after = dots_deg(patch, 7), dots_deg(patch, 7.01)
    assert len(before) == pytest.approx(20 * math.pi * (4**2 - 1.5**2), rel=0.08)
    assert 1.5 <= np.hypot(*before.T).min() < np.hypot(*before.T).max() <= 4
    misses = np.linalg.norm((before + np.array([0, 0.04]))[:, None] - after, axis=2).min(axis=1)
    assert (misses < 1e-4).mean() == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize(
    "aperture",
    [
        {"size_deg": (2, 9), "aperture": "bar", "orientation_deg": 40},
        {"aperture": [(13, -3), (19, -3), (16, 0.5), (17, 4)], "orientation_deg": 40},
    ],
)
def test_dots_are_drawn_within_the_outline_that_other_fills_have(screen, aperture):
    inside = screen.light(Patch((16, 0), **aperture)) > 0.51
    lit = screen.light(Patch((16, 0), fill=Dots(seed=1, per_deg2=300), **aperture)) > 0.51
    assert not (lit & ~ndimage.binary_dilation(inside, iterations=4)).any()
    assert not (inside & ~ndimage.binary_dilation(lit, iterations=6)).any()
    none = Patch((0, 0), 1, Dots(seed=1, per_deg2=1), Ring(0.999))
    assert (screen.light(none) == 128 / 255).all()


def test_a_picture_is_upright_and_found_beside_its_script(screen, tmp_path):
    values = np.kron([[255, 0], [60, 200]], np.ones((15, 15))).astype(np.uint8)
    Image.fromarray(values).save(tmp_path / "four.png")
    Image.fromarray(values.astype(np.uint16) * 257).save(tmp_path / "deep.png")
    script = {"__file__": str(tmp_path / "study.py"), "Picture": Picture}
    exec("files = Picture('four.png'), Picture('deep.png')", script)
    for picture in (*script["files"], Picture(values), Picture(values / 127.5 - 1)):
        light = screen.light(Patch((0, 0), 4, picture, "bar")) * 255
        assert light[[500, 500, 460, 460], [620, 660, 620, 660]] == pytest.approx([255, 0, 60, 200])


def test_a_picture_has_opacity_and_gamma_and_does_not_alias(screen):
    def middle(picture):
        return screen.light(Patch((0, 0), 4, picture))[RADIUS < 1.5] * 255

    assert middle(Picture([[(255, 255, 255, 51)]])) == pytest.approx(128 + 127 / 5, abs=1)
    assert middle(Picture([[128]], gamma=2)) == pytest.approx(64, abs=1)
    assert middle(Picture(np.indices((1000, 1000)).sum(axis=0) % 2 * 200)) == pytest.approx(
        100, abs=2
    )


def test_nothing_compiles_or_uploads_after_the_window_has_opened(monkeypatch):
    picture = Picture(np.zeros((300, 300), int))
    screen = Screen()
    monkeypatch.setattr(shaders, "sources", None)
    monkeypatch.setattr(screen.display.renderer.context, "texture", None)
    for fill in ("red", Grating(1), Noise(1, seed=0), Dots(seed=0), picture):
        for aperture in ("disc", "gaussian"):
            assert screen.light(Patch((0, 0), 4, fill, aperture)).std() > 0
    screen.display.renderer.context.__enter__()
    screen.display.close()


@pytest.mark.parametrize(
    "fill", ["red", Grating(1), Noise(1, seed=0), Dots(seed=0), Picture([[0]])]
)
def test_the_eye_is_passed_on(fill):
    assert Patch((0, 0), 2, fill, eye="left").place(SQUARE, (0, 0), 0).eye == "left"


TRIANGLE = [(-1, -1), (1, -1), (0, 1)]


@pytest.mark.parametrize(
    ("good", "bad", "background", "words"),
    [
        (Patch((28.9, 0), 4), Patch((29.1, 0), 4), 128, "not wholly on the screen"),
        (Patch((0, 0), 4), Patch((80, 0), 40), 128, "not wholly on the screen"),
        (Patch((0, 0), 4, Grating(9)), Patch((0, 0), 4, Grating(9.5)), 128, "under 9.3 .the Nyq"),
        (Patch((0, 0), 4, Grating(1, contrast=0.27)), Patch((0, 0), 4, Grating(1)), 200, "0.27"),
        (Patch((0, 0), 4, Grating(1, mean="gray")), Patch((0, 0), 4, Grating(1)), 0, "black"),
        (Patch((0, 0), 4, Noise(0.1, seed=0)), Patch((0, 0), 4, Noise(0.01, seed=0)), 128, "pixel"),
        (Patch((0, 0), aperture=TRIANGLE), Patch((9, 0), aperture=TRIANGLE), 128, "elsewhere"),
        (Patch((0, 0), 2, aperture=TRIANGLE), Patch((0, 0), 5, aperture=TRIANGLE), 128, "scale"),
    ],
)
def test_each_run_is_told_once_of_what_cannot_be_shown(good, bad, background, words):
    for _ in range(2):
        with seated(SQUARE, None):
            good.place(SQUARE, (0, 0), 0, (background,) * 3)
            with pytest.warns(InputWarning, match=words):
                bad.place(SQUARE, (0, 0), 0, (background,) * 3)
            with warnings.catch_warnings(action="error"):
                bad.place(SQUARE, (1, 0), 1, (background,) * 3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Patch((400, 0), 2), "center_deg"),
        (lambda: Patch((math.nan, 0), 2), "center_deg"),
        (lambda: Patch((0, 0)), "size_deg"),
        (lambda: Patch((0, 0), (2, -1)), "size_deg"),
        (lambda: Patch((0, 0), 2, (1, 1, 1)), "0 to 255"),
        (lambda: Patch((0, 0), 2, (-1, -1, -1)), "0 to 255"),
        (lambda: Patch((0, 0), 2, Grating), "fill"),
        (lambda: Patch((0, 0), 2, "face.png"), "Picture"),
        (lambda: Patch((0, 0), 2, aperture="gauss"), "gaussian"),
        (lambda: Patch((0, 0), 2, aperture=Ring(2)), "diameters"),
        (lambda: Patch((0, 0), aperture=[(0, 0), (1, 1), (2, 2)]), "one line"),
        (lambda: Patch((0, 0), aperture=np.ones((300, 2))), "256"),
        (lambda: Patch((0, 0), 2, soft_edge_deg=1.5), "at most 1"),
        (lambda: Patch((0, 0), 2, eye="L"), "eye"),
        (lambda: Grating(), "cycles_per_deg"),
        (lambda: Grating(1, contrast=50), "-1 to 1"),
        (lambda: Grating(1, wave="sqr"), "square"),
        (lambda: Grating(1, spokes=4), "spokes"),
        (lambda: Noise(1, seed=0.5), "whole"),
        (lambda: Dots(seed=0, coherence=50), "0 to 1"),
        (lambda: Picture("absent.png"), "no file"),
        (lambda: Picture(__file__), "cannot be read"),
        (lambda: Picture(np.full((2, 2), 200.0)), "floats from -1 to 1"),
        (lambda: Picture([1, 2]), "shape"),
    ],
)
def test_bad_arguments_are_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        make()
