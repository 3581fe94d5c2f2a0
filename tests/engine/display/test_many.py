"""Many stimuli in one call, and text from the atlas, give the pixels of drawing each alone."""

import moderngl
import numpy as np
import pytest
from blindspot_engine import Bullseye, Disc, Grating, Noise, Patch, Rectangle, Text
from blindspot_engine.engine.display import atlas, renderer, typeset
from blindspot_engine.engine.stimuli.batches import Placer
from blindspot_engine.engine.stimuli.patterns import Field, PolarGrid
from PIL import Image, ImageDraw
from rendering import X, Y, painter
from scripted import experiment

RNG = np.random.default_rng(0)
PLACES = [tuple(place) for place in RNG.uniform(-60, 60, (12, 2)).tolist()]
COLORS = [tuple(color) for color in RNG.integers(0, 256, (12, 3)).tolist()]
GAMMA = experiment("rig.gamma.exponent=2.2")


def patch(fill, aperture="disc"):
    def make(place, color):
        one = Patch(np.divide(place, 30), 2, fill(color), aperture, orientation_deg=color[1])
        return one.place(GAMMA.settings.rig.geometry, (0, 0), 0.3)

    return make


KINDS = {
    "disc": lambda place, color: Disc(place, 20 + color[0] / 5, color),
    "bullseye": lambda place, color: Bullseye(place, 50, color, color[::-1]),
    "rectangle": lambda place, color: Rectangle(place, (70, 9.5), color),
    "color": patch(lambda color: color, "bar"),
    "gabor": patch(lambda color: Grating(2, color[0], drift_hz=1), "gaussian"),
    "grating": patch(lambda color: Grating(2, color[0], wave="square")),
    "noise": patch(lambda color: Noise(0.2, seed=color[0])),
}


@pytest.fixture
def calls(monkeypatch):
    made, render = [], moderngl.VertexArray.render
    monkeypatch.setattr(moderngl.VertexArray, "render", lambda self: made.append(render(self)))
    return made


def test_a_run_of_one_kind_is_one_call_and_keeps_its_order(monkeypatch, calls):
    with painter(GAMMA) as paint:
        for name, make in KINDS.items():
            run = list(map(make, PLACES, COLORS))
            stimuli = *run[:6], Text((0, 0), "between", 40), *run[6:]
            monkeypatch.setattr(renderer, "MIN_BATCH_SIZE", 6)
            calls.clear()
            together = paint(*stimuli)
            assert len(calls) == 3, name
            paint()
            monkeypatch.setattr(renderer, "MIN_BATCH_SIZE", 99)
            assert np.abs(paint(*stimuli) - together).max() <= 1, name
            assert np.abs(paint(*stimuli[::-1]) - together).max() > 20, name


def test_polygons_keep_their_own_corners():
    shapes = [
        Patch((x, 0), aperture=[(x - 1, -1), (x + 1, -1), (x, 2 + x / 8)]).place(
            GAMMA.settings.rig.geometry, (0, 0), 0
        )
        for x in range(-6, 13, 3)
    ]
    with painter(GAMMA) as paint:
        assert (paint(*shapes) == np.max([paint(one) for one in shapes], axis=0)).all()


def test_moving_words_are_laid_out_once_and_changing_ones_render_no_glyph_twice(monkeypatch, calls):
    laid, rendered = [], []
    lay_out, render = typeset.Typesetter.lay_out, typeset.Glyph.render
    with painter(GAMMA) as paint:
        monkeypatch.setattr(
            typeset.Typesetter, "lay_out", lambda *given: laid.append(1) or lay_out(*given)
        )
        monkeypatch.setattr(
            typeset.Glyph, "render", lambda *given: rendered.append(1) or render(*given)
        )
        calls.clear()
        for frame in range(20):
            paint(*(Text((frame * 1.5, 30 * n), f"{n}0", 17) for n in range(10)))
        assert (len(laid), len(calls)) == (10, 20)
        for frame in range(100, 200):
            paint(Text((0, 0), str(frame), 17))
    assert len(rendered) == 10


@pytest.mark.parametrize("words", ["AVATAR, To you: jump!", "Жёлтый"])
def test_a_line_of_glyphs_is_the_line_that_pillow_draws(words):
    black = experiment("background=[0,0,0]")
    with painter(black) as paint:
        ours = paint(Text((0, 0), words, 60))[::-1]
    font = typeset._font(typeset.Typesetter((1280, 960), None).font_for(words), 60)
    image = Image.new("L", (1280, 960))
    ImageDraw.Draw(image).text((640, 480), words, 255, font, anchor="mm")
    theirs = np.asarray(image).astype(int)
    # A glyph may be rounded to the neighbouring pixel.
    near = np.max([np.roll(theirs, shift, axis=1) for shift in (-1, 0, 1)], axis=0)
    assert (ours <= near + 40).all()
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.01)


def test_text_is_the_same_after_the_atlas_has_grown_and_been_emptied(monkeypatch):
    monkeypatch.setattr(atlas, "_MOST_HEIGHT_PX", 400)
    text = Text((3, 4), "Keep me\n\n ", 30)
    with painter(GAMMA) as paint:
        before = paint(text)
        for size_px in range(100, 400, 50):
            paint(Text((0, 0), "Wide", size_px), Text((0, 0), ""))
            assert (paint(text) == before).all()
    assert before.max() == 255


def test_a_word_keeps_its_shape_at_the_edge_of_the_screen():
    with painter(GAMMA) as paint:
        centred = paint(Text((0, 0), "golas"))
        assert (paint(Text((590, 0), "golas")) == np.roll(centred, 590, axis=1)).all()


def test_the_grids_strips_hold_all_of_its_lines_and_shade_no_crossing_twice():
    plain, fixation_px = experiment(), (200, -100)
    geometry = plain.settings.rig.geometry
    field = Field.around(geometry, fixation_px, 10)
    with painter(plain) as paint:
        ink = 128 - paint(PolarGrid(field.center_px, field, (0, 10)))
    x, y = np.moveaxis(geometry.to_deg(np.stack([X, Y], axis=-1), fixation_px), -1, 0)
    radius = np.hypot(x, y)
    lines = [abs(radius - ring) for ring in (2.5, 5, 7.5, 10)]
    off_deg = np.min([*lines, abs(x), abs(y), abs(abs(x) - abs(y)) / 2**0.5], axis=0)
    wanted = 0.08 * 128 * np.clip(1 - off_deg * 31.83, 0, 1)
    assert np.abs(ink - wanted)[radius < 10].max() < 1.5


def test_gratings_that_drift_as_a_crowd_are_those_that_drift_alone():
    geometry, grey = GAMMA.settings.rig.geometry, GAMMA.settings.background
    fills = [Grating(2, 30 * n, phase=n / 7, drift_hz=n, counterphase_hz=n % 2) for n in range(19)]
    patches = [
        Patch((n - 9, n % 3), 2, (9, 9, 9) if n == 6 else fill, "gaussian" if n < 13 else "bar")
        for n, fill in enumerate(fills)
    ]
    placer, counts = Placer(geometry, grey), []
    with painter(GAMMA) as paint:
        for t_s, at_px in [(0, (0, 0)), (0.13, (0, 0)), (1e6 + 0.4, (0, 0)), (0.2, (50, 9))]:
            placed = placer.place([Disc((0, 0), 90), *patches], at_px, t_s)
            alone = [patch.place(geometry, at_px, t_s, grey) for patch in patches]
            assert np.abs(paint(*placed) - paint(Disc((0, 0), 90), *alone)).max() <= 1
            counts.append(len(placed))
    assert counts == [20, 5, 5, 20]
