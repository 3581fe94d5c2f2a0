"""A picture for each eye, read back from pixels."""

from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest
from blindspot_engine import Dots, Grating, Noise, Patch
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.config.messages import validate
from blindspot_engine.engine.config.rig import Rig
from blindspot_engine.engine.config.settings import Settings
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.engine.stimuli import patterns
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.stimuli.shapes import (
    Bitmap,
    Bullseye,
    Disc,
    Line,
    NoiseEllipse,
    Rectangle,
    ScreenRectangle,
    Text,
    Texture,
)
from blindspot_engine.simulation.canvas import Canvas
from PIL import Image

GAMMA = (2.0, 2.2, 2.4)
# Side by side, each of these crosses the right edge of its half.
AT = 85.3, 10.6
FIELD = patterns.Field((0, 0), (280, 280), (570, 570, 0, 0))
KINDS = [
    Disc(AT, 60),
    Bullseye(AT, 60),
    Rectangle(AT, (900, 30), (0, 0, 0)),
    NoiseEllipse(AT, (60, 40), 4, 1),
    Line(AT, (40, 20), 3),
    Texture(AT, (60, 60), Bitmap(Image.linear_gradient("L").convert("RGB"))),
    Text((60, 0), "WW", 40),
    patterns.LandoltC(AT, 60, 0),
    patterns.Gabor(AT, 10, 12, 30, 0.8),
    patterns.Mask(AT, (50, 40), 5, (0, 0, 0)),
    patterns.ContourMask(AT, ((30, 30, 30, 30),) * 32, 4, (0, 0, 0)),
    patterns.DotCloud(AT, np.array([[-20, 0], [14, 5]], np.float32), 25, 12),
    patterns.Polar(
        (0, 0), FIELD, patterns.Sector(1, 12), patterns.Checks(15, 1, 1), (0, 0), (0, 0)
    ),
    patterns.PolarGrid((0, 0), FIELD, (1, 12)),
    patterns.Bar((0, 0), FIELD, patterns.Strip(0, 12, 0, 3, 90), 0),
]
FILLS = "white", Grating(1), Noise(0.5, seed=1), Dots(seed=1, per_deg2=1, diameter_deg=0.4)
WIDER = Geometry((400, 300), (40, 30), 57)


def rig_of(size_px=(400, 300), gamma=1.0, **stereo):
    size_cm = [side / 10 for side in size_px]
    display = {"size_px": size_px, "size_cm": size_cm, "distance_cm": 57, "refresh_hz": 60}
    data = {"display": display, "gamma": {"exponent": gamma}, "stereo": stereo or None}
    return validate(Rig, data, "rig.toml", None)


@contextmanager
def painter(rig):
    with closing(HeadlessDisplay(Settings(kind="test", rig=rig), VirtualClock())) as display:
        canvas = Canvas(display.renderer)

        def paint(*stimuli):
            canvas.draw(Scene(stimuli))
            return canvas.read().astype(int)

        yield paint


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [1.0, 2.2])
@pytest.mark.parametrize("mode", ["anaglyph", "side-by-side"])
def test_each_eye_gets_its_own_stimuli_as_on_a_plain_screen_and_no_others(mode, gamma):
    rig, cover = rig_of(gamma=gamma, mode=mode, fusion_frame=False), Disc((70, 0), 50, (30,) * 3)
    kinds = KINDS + [Patch((8, 1), 6, fill).place(WIDER, (0, 0), 0) for fill in FILLS]
    with painter(rig_of(rig.geometry.size_px, gamma)) as paint:
        blank, covered = paint()[..., 0], paint(cover)[..., 0]
        plain = [paint(kind)[..., 0] for kind in kinds]

    def eyes(pixels):
        if mode == "anaglyph":
            assert not pixels[..., 1].any()
            return {"left": pixels[..., 0], "right": pixels[..., 2]}
        return {"left": pixels[:, :200, 0], "right": pixels[:, 200:, 0]}

    with painter(rig) as paint:
        for kind, wanted in zip(kinds, plain, strict=True):
            assert (wanted != blank).any()
            assert all((seen == wanted).all() for seen in eyes(paint(kind)).values()), kind
            for eye, other in (("left", "right"), ("right", "left")):
                own = replace(kind, eye=eye)
                alone, both = eyes(paint(own)), eyes(paint(own, replace(cover, eye=other)))
                assert (alone[eye] == wanted).all(), kind
                assert (alone[other] == blank).all(), kind
                assert (both[eye] == wanted).all(), kind
                assert (both[other] == covered).all(), kind


def test_ghosts_cancel_in_light_through_leaking_filters():
    rig = rig_of(gamma=GAMMA, mode="anaglyph", left_ghost=0.08, right_ghost=0.2)
    filters = {"left": (1, 0, 0.08), "right": (0.2, 0, 1)}
    with painter(rig) as paint:
        for eye, other in (("left", "right"), ("right", "left")):
            for own in (0, 128, 255):
                field = Rectangle((0, 0), (400, 300), (own,) * 3, eye=eye)
                light = (paint(field, Bullseye((0, 0), 200, eye=other)) / 255) ** GAMMA
                seen, ghost = light @ filters[eye], getattr(rig.stereo, f"{eye}_ghost")
                # One step of a gun is up to 0.009 of its light.
                assert np.ptp(seen) < 0.01
                assert seen.mean() == pytest.approx(ghost + (1 - ghost) * own / 255, abs=0.006)
                assert np.ptp(light @ filters[other]) > 0.78
        # Nor does the box round a stimulus show.
        assert (paint(Rectangle((0, 0), (80, 80), (128,) * 3, eye="left")) == paint()).all()


def test_an_anaglyph_shows_any_colour_by_its_luminance():
    with painter(rig_of(mode="anaglyph", right_color=[0, 200, 200])) as paint:
        assert tuple(paint(Disc((0, 0), 20, (255, 0, 0), eye="right"))[150, 200]) == (128, 43, 43)


@pytest.mark.parametrize("width", [400, 401])
def test_the_halves_move_by_the_offset_and_share_a_frame(width):
    rig = rig_of((width, 300), mode="side-by-side", offset_px=[-10, 4])
    assert rig.geometry.size_px == (180, 292)
    assert rig.geometry.px_per_cm == pytest.approx((10, 10))
    with painter(rig) as paint:
        blank = paint()[..., 0]
        left, right = blank[:292, 20:200], blank[8:, width - 200 : width - 20]
        assert (left == right).all()
        assert {0, 255} <= set(left[0])
        assert {0, 255} <= set(left[:, -1])
        assert (left[8:-8, 8:-8] == 128).all()
        over = paint(Rectangle((86, 0), (8, 20), (50,) * 3, eye="left"))[..., 0]
        assert (over != blank).sum() == (over == 50).sum() == 8 * 20
        for eye, center in (("left", (146, 110)), ("right", (154, width - 110))):
            ink = np.argwhere(paint(Disc((0, 0), 10, eye=eye))[..., 0] != blank)
            assert tuple(ink.mean(axis=0) + 0.5) == center


@pytest.mark.parametrize("mode", ["anaglyph", "side-by-side"])
def test_the_photodiode_patch_is_white_in_the_corner_of_the_screen(mode):
    with painter(rig_of(gamma=2.2, mode=mode)) as paint:
        changed = (lit := paint(ScreenRectangle((-180, 130), (40, 40)))) != paint()
    assert (lit[-40:, :40] == 255).all()
    changed[-40:, :40] = False
    assert not changed.any()


@pytest.mark.parametrize(
    ("stereo", "eye", "words"),
    [
        ({}, "left", r"no \[stereo\]"),
        ({}, "", "expected"),
        ({"mode": "anaglyph"}, "Left", "expected"),
        ({"mode": "side-by-side"}, 0, "expected"),
    ],
)
def test_an_eye_that_cannot_be_served_is_refused(stereo, eye, words):
    with painter(rig_of(**stereo)) as paint, pytest.raises(ValueError, match=words):
        paint(Disc((0, 0), 10, eye=eye))


@pytest.mark.parametrize(
    ("stereo", "words"),
    [
        ({"mode": "anaglyph", "left_color": "blue"}, "primary of its own"),
        ({"mode": "anaglyph", "left_color": "black"}, "primary of its own"),
        ({"mode": "anaglyph", "left_ghost": 5}, "left_ghost"),
        ({"mode": "side-by-side", "offset_px": [100, 0]}, "leaves too little"),
    ],
)
def test_a_stereo_table_that_cannot_work_is_refused(stereo, words):
    with pytest.raises(InputError, match=words):
        rig_of(**stereo)
