"""Stimuli, judged by the pixels that OpenGL makes of them."""

import math
from contextlib import ExitStack

import numpy as np
import pytest
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display import typeset
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import (
    Bullseye,
    Disc,
    Line,
    NoiseEllipse,
    Rectangle,
    Text,
)
from blindspot_engine.simulation.canvas import Canvas
from PIL import features
from scripted import FOUR_TRIALS, Person, experiment

X, Y = np.meshgrid(np.arange(1280) - 639.5, np.arange(960) - 479.5)
BLACK_SCREEN = "background=black"


@pytest.fixture
def open_canvas():
    with ExitStack() as stack:

        def opened(*overrides):
            made = experiment(*overrides)
            display = HeadlessDisplay(made.settings, VirtualClock())
            stack.callback(display.close)
            return Canvas(display.renderer, made.texts())

        yield opened


def picture(canvas, *stimuli):
    canvas.draw(Scene(stimuli))
    return canvas.read().astype(int)


def at(pixels, x_px, y_px):
    return tuple(pixels[480 + math.floor(y_px), 640 + math.floor(x_px)])


def measure(coverage):
    """Area, centre, and the SD along x and y."""
    area = coverage.sum()
    center = [(coverage * axis).sum() / area for axis in (X, Y)]
    spread = [
        math.sqrt((coverage * (axis - middle) ** 2).sum() / area)
        for axis, middle in zip((X, Y), center, strict=True)
    ]
    return area, center, spread


@pytest.mark.parametrize("center", [(0, 0), (223.62, -18.25), (-600.5, 400.1)])
@pytest.mark.parametrize("gamma", [1, 2.2])
def test_size_and_place_to_a_fraction_of_a_pixel(open_canvas, center, gamma):
    canvas = open_canvas(BLACK_SCREEN, f"rig.gamma.exponent={gamma}")
    white = (255, 255, 255)
    for stimulus, area, spread in (
        (Disc(center, 12), 36 * math.pi, (3, 3)),
        (Bullseye(center, 40, white, white), 400 * math.pi, (10, 10)),
        (Rectangle(center, (23.08, 29.14)), 23.08 * 29.14, (23.08 / 12**0.5, 29.14 / 12**0.5)),
    ):
        light = (picture(canvas, stimulus)[..., 0] / 255) ** gamma
        found_area, found_center, found_spread = measure(light)
        assert found_area == pytest.approx(area, rel=0.005)
        assert found_center == pytest.approx(center, abs=0.02)
        assert found_spread == pytest.approx(spread, abs=0.05)


def test_colours_and_the_bullseyes_centre(open_canvas):
    pixels = picture(
        open_canvas(),
        Bullseye((-300, 0), 40, (255, 0, 0), (0, 0, 255)),
        Disc((100, 50), 12, (10, 200, 90)),
        Rectangle((200, -50), (10, 10), (1, 2, 3)),
        Line.between((0, -200), (100, -100), 4, (9, 9, 200)),
    )
    along_the_radius = [at(pixels, -300 + x, 0) for x in (0, 4, 7, 18, 21)]
    assert along_the_radius == [(0, 0, 255)] * 2 + [(255, 0, 0)] * 2 + [(128, 128, 128)]
    assert (at(pixels, 100, 50), at(pixels, 200, -50)) == ((10, 200, 90), (1, 2, 3))
    assert (at(pixels, 30, -170), at(pixels, 30, -130)) == ((9, 9, 200), (128, 128, 128))


def test_gamma_is_undone_for_each_gun_and_edges_mix_in_light(open_canvas):
    exponents = np.array([1.8, 2.2, 2.6])
    canvas = open_canvas(f"rig.gamma.exponent={exponents.tolist()}")
    pixels = picture(canvas, Rectangle((0, 0), (21, 20), (32, 32, 32)))
    for x_px, level in ((0, 32), (10, 80), (11, 128), (300, 128)):
        assert at(pixels, x_px, 0) == pytest.approx(255 * (level / 255) ** (1 / exponents), abs=1)


def test_noise_ellipse(open_canvas):
    canvas = open_canvas("background=[0, 0, 0]")
    # The colour and its opposite have the same red, so red gives the outline.
    ellipse = NoiseEllipse((220.3, -20.6), (200, 240), 8, 7, (127, 255, 0))
    area, center, spread = measure(np.minimum(picture(canvas, ellipse)[..., 0] / 127.5, 1))
    assert area == pytest.approx(math.pi * 100 * 120, rel=0.005)
    assert (center, spread) == (
        pytest.approx((220.3, -20.6), abs=0.05),
        pytest.approx((50, 60), abs=0.1),
    )

    def squares(seed):
        pixels = picture(canvas, NoiseEllipse((0, 0), (400, 400), 8, seed, (255, 200, 0)))
        return pixels[480 - 128 : 480 + 128, 640 - 128 : 640 + 128]

    inner = squares(1)
    assert set(map(tuple, inner.reshape(-1, 3))) == {(255, 200, 0), (0, 55, 255)}
    bright = inner[..., 0] == 255
    coarse = bright[::8, ::8]
    assert (np.kron(coarse, np.ones((8, 8))) == bright).all()
    for share in (coarse, coarse[1:] == coarse[:-1], coarse[:, 1:] == coarse[:, :-1]):
        assert share.mean() == pytest.approx(0.5, abs=0.06)
    assert (squares(2) != inner).any()
    assert (squares(1) == inner).all()


@pytest.mark.parametrize(
    ("overrides", "where", "expected"),
    [
        pytest.param(FOUR_TRIALS, (270, -20), ("WWWWBBBB" * 5)[:34], id="probe"),
        pytest.param(
            (*FOUR_TRIALS, "rig.display.refresh_hz=60", "staircase.duration_s=0.25"),
            (270, -20),
            "WWWBBBWWWBBBWWW",
            id="60 Hz",
        ),
        pytest.param((*FOUR_TRIALS, "probe.reversals_per_s=0"), (270, -20), "W" * 34, id="steady"),
        pytest.param(
            ("staircase.enabled=false", "validation.method=heat_map"),
            None,
            ("WWWWBBBB" * 5)[:34],
            id="cell",
        ),
        pytest.param(("staircase.enabled=false",), (222, -18), None, id="ellipse"),
    ],
)
def test_on_for_exactly_its_frames(open_canvas, tmp_path, overrides, where, expected):
    canvas, person = open_canvas(*overrides), Person(*overrides)
    person.on_scene = canvas.draw
    presentations = []

    def shade(x_px, y_px):
        level = canvas.read((640 + math.floor(x_px), 480 + math.floor(y_px), 1, 1))[0, 0, 0]
        return {255: "W", 0: "B", 128: "."}[level]

    def script():
        yield from person.border()
        # The second starts at another frame count, and must have the same phase.
        for delay in (40, 43):
            yield from person.wait(delay)
            yield from person.start_trial()
            place = (not presentations and where) or person.target.center_px
            shades = ""
            for _ in range(40):
                shades += shade(*place)
                yield
            presentations.append(shades)
            yield from person.answer(seen=False)

    person.run(tmp_path, script())
    for shades in presentations:
        assert shades == (expected or shades[0].strip(".") * 34).ljust(40, ".")
    assert len(presentations) == 2
    assert sum(scene.timed and bool(scene.stimuli) for scene in person.scenes) == 2 * len(
        presentations[0].strip(".")
    )


def test_no_text_is_laid_out_while_a_stimulus_is_timed(open_canvas, tmp_path, monkeypatch):
    canvas, person = open_canvas(*FOUR_TRIALS), Person(*FOUR_TRIALS, audible=False)
    person.on_scene = canvas.draw
    lay_out, timed = typeset.Typesetter.lay_out, []

    def spy(self, *text):
        timed.append(person.scenes[-1].timed)
        return lay_out(self, *text)

    def script():
        yield from person.border()
        while (yield from person.start_trial()):
            yield from person.press("d")
            yield from person.answer(seen=False)

    monkeypatch.setattr(typeset.Typesetter, "lay_out", spy)
    person.run(tmp_path, script())
    assert set(timed) == {False}


def test_the_view_holds_all_the_ink_and_nothing_is_left_behind(open_canvas):
    canvas, rng = open_canvas(), np.random.default_rng(0)
    for _ in range(20):
        places = map(tuple, rng.uniform(-660, 660, (3, 2)).tolist())
        stimuli = (
            Disc(next(places), 12.5),
            Bullseye(next(places), 40),
            Rectangle(next(places), (9, 70)),
        )
        whole, pieced = picture(canvas, *stimuli), np.full((960, 1280, 3), 128)
        for patch in canvas.view.patches:
            left, bottom = int(patch.origin_px[0] + 639.5), int(patch.origin_px[1] + 479.5)
            rows, columns, _ = patch.pixels.shape
            pieced[bottom : bottom + rows, left : left + columns] = patch.pixels
        assert (whole == pieced).all()


def test_text_is_upright_centred_and_kept_on_the_screen(open_canvas):
    canvas = open_canvas(BLACK_SCREEN)
    rows, columns = picture(canvas, Text((100, 200), "L", 100))[..., 0].nonzero()
    ink = picture(canvas, Text((100, 200), "L", 100))[..., 0] / 255
    middle = ((columns.min() + columns.max()) / 2 - 639.5, (rows.min() + rows.max()) / 2 - 479.5)
    assert middle == pytest.approx((100, 200), abs=8)
    # An L has its weight at the bottom left.
    assert np.all(np.array(measure(ink)[1]) < np.subtract(middle, 5))
    for words in ("Many long words. " * 100, "x" * 900):
        rows, columns = picture(canvas, Text((0, 280), words, 40))[..., 0].nonzero()
        assert (rows.max() < 950, columns.min() > 30, columns.max() < 1250) == (True,) * 3


@pytest.mark.skipif(not features.check("raqm"), reason="needs FriBiDi")
def test_right_to_left_text_starts_at_the_right(open_canvas):
    ink = picture(open_canvas(BLACK_SCREEN), Text((0, 0), "\u05e9\u05e9\u05e9 . . . . . ."))
    assert measure(ink[..., 0] / 255)[1][0] > 10


def test_characters_that_no_font_has_are_refused():
    with pytest.raises(InputError, match="No installed font"):
        experiment("text.welcome=Hello \U000dfffd")


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("tracker_px", [(640, 480), (77, 82), (1203, 82), (77, 878), (1203, 878)])
def test_tracker_targets_gaze_and_degrees_agree(open_canvas, scale, tracker_px):
    renderer = open_canvas(BLACK_SCREEN)._renderer
    geometry = experiment().settings.rig.geometry
    size_px = 1280 * scale, 960 * scale
    target = renderer.context.simple_framebuffer(size_px, 1)
    renderer.aim(target, size_px)
    renderer.clear(target)
    # A calibration target and a gaze sample both come in through `from_top_left`.
    at_px = geometry.from_top_left(tracker_px)
    renderer.draw([Disc(at_px, 20)])
    light = np.frombuffer(target.read(components=1), np.uint8).reshape(size_px[::-1])[::-1]
    rows, columns = np.nonzero(light)
    found = [
        np.average(axis + 0.5, weights=light[rows, columns]) / scale for axis in (columns, rows)
    ]
    assert found == pytest.approx(tracker_px, abs=0.02)
    assert geometry.to_top_left(at_px) == tracker_px
    x_cm, y_cm = (found[0] - 640) / 32, (480 - found[1]) / 32
    angles = math.atan(x_cm / 57), math.atan(y_cm / math.hypot(57, x_cm))
    assert geometry.to_deg(at_px) == pytest.approx(np.degrees(angles), abs=0.001)


def test_levels_follow_the_inverse_curve_of_each_gun(open_canvas):
    canvas = open_canvas("rig.gamma.exponent=[1.8,2.2,2.6]")
    pixels = picture(canvas, *(Rectangle((4 * n - 600, 0), (4, 4), (n,) * 3) for n in range(256)))
    wanted = 255 * (np.arange(256)[:, None] / 255) ** (1 / np.array([1.8, 2.2, 2.6]))
    assert np.abs([at(pixels, 4 * n - 600, 0) for n in range(256)] - wanted).max() <= 0.51


def test_the_photodiode_patch_is_lit_for_the_stimulus_alone(open_canvas, tmp_path):
    settings = ("photodiode=true", "rig.display.photodiode_corner=bottom right", *FOUR_TRIALS)
    person, canvas = Person(*settings), open_canvas(*settings)

    def script():
        yield from person.border()
        yield from person.start_trial()
        yield from person.answer(seen=True)

    person.run(tmp_path, script())
    onset = person.logged("trial")[0]["onset_frame"]
    levels = []
    for scene in person.scenes[onset - 1 : onset + 35]:
        canvas.draw(scene)
        levels.append(set(canvas.read((1240, 0, 40, 40)).flat))
    assert levels == [{0}, *[{255}] * 34, {0}]
