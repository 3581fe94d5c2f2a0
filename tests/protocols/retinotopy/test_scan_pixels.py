"""What each scan puts on the screen at known times, and its saved apertures."""

import math

import numpy as np
import pytest
from blindspot_engine.engine.geometry import signed_distance
from blindspot_engine.engine.stimuli.shapes import Text, Texture
from blindspot_engine.protocols import report_of
from blindspot_engine.protocols.retinotopy.dots import DotField
from blindspot_engine.protocols.retinotopy.schedule import Schedule
from PIL import Image
from rendering import X, Y, painter
from scipy.ndimage import binary_closing, binary_erosion
from scripted import experiment

GEOMETRY = experiment().settings.rig.geometry
AZIMUTH, ELEVATION = np.moveaxis(GEOMETRY.to_deg(np.stack([X, Y], axis=-1)), -1, 0)
RADIUS, ANGLE = np.hypot(AZIMUTH, ELEVATION), np.degrees(np.arctan2(ELEVATION, AZIMUTH))


def scan(name, *changes):
    return experiment(*changes, protocol=f"retinotopy-{name}")


def frames(made, *times_s):
    with painter(made) as paint:
        return [paint(*report_of(made).preview(t_s, 1).stimuli) for t_s in times_s]


def inked(pixels):
    """Edges between checks are grey, like the ground."""
    return binary_closing(abs(pixels - 128) > 60, iterations=2) & (RADIUS > 0.45)


def ring(inner=0.5, outer=12):
    return (inner < RADIUS) & (outer > RADIUS)


def wedge(angle, width=45):
    return ring() & (abs((ANGLE - angle + 180) % 360 - 180) < width / 2)


def bar(direction, offset):
    along = AZIMUTH * math.cos(math.radians(direction)) + ELEVATION * math.sin(
        math.radians(direction)
    )
    return ring() & (abs(along - offset) < 1.5)


def nothing():
    return RADIUS < 0


def assert_same_region(found, wanted):
    assert not binary_erosion(found ^ wanted, iterations=2).any()
    assert abs(int(found.sum()) - wanted.sum()) <= 0.04 * wanted.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "regions"),
    [
        ("wedge-cw", lambda: {0: wedge(180), 12: wedge(0), 18: wedge(-90), 45: wedge(-135)}),
        ("wedge-ccw", lambda: {6: wedge(-90), 18: wedge(90), 251: wedge(-15)}),
        ("wedge-paired", lambda: {15: wedge(-45) | wedge(135)}),
        ("ring-expanding", lambda: {0: ring(4.8125, 7.6875), 12: ring(0.5, 3.375), 260: nothing()}),
        ("ring-contracting", lambda: {12: ring(9.125, 12), 30: ring(2.656, 5.531)}),
        ("bar", lambda: {5: nothing(), 18: bar(0, -6), 52: bar(225, 4), 65: nothing()}),
        ("flicker", lambda: {11.9: nothing(), 12: ring(), 24: nothing(), 36: ring()}),
        ("flicker-asymmetric", lambda: {12.7: ring(), 12.8: nothing(), 36: ring()}),
        ("drift-on-off", lambda: {11.9: nothing(), 23.9: ring(), 24: nothing()}),
        ("drift-static", lambda: {13: ring(), 25: ring(), 253: nothing()}),
        ("drift-center-surround", lambda: {13: ring(0.5, 4), 25: ring(4)}),
        (
            "drift-center-inner-outer",
            lambda: {0: ring(2), 12: ring(0.5, 1), 20: ring(1, 2), 28: ring(2)},
        ),
        ("drift-halves", lambda: {13: wedge(0, 180), 25: wedge(180, 180)}),
        ("drift-on-off-asymmetric", lambda: {12: ring(), 13: nothing(), 22: nothing(), 23: ring()}),
        ("drift-static-asymmetric", lambda: {12: ring(), 21.5: ring(), 22.5: nothing()}),
        ("drift-center-surround-asymmetric", lambda: {12: ring(0.5, 4), 13: ring(4)}),
        ("drift-halves-asymmetric", lambda: {23: wedge(0, 180), 24: wedge(180, 180)}),
    ],
)
def test_geometry_at_known_times(name, regions):
    wanted = regions()
    for pixels, region in zip(frames(scan(name), *wanted), wanted.values(), strict=True):
        assert_same_region(inked(pixels), region)


@pytest.mark.slow
@pytest.mark.parametrize("width", [5, 45, 90])
def test_the_kite_around_a_wedge_clips_nothing(width):
    made = scan("wedge-cw", f"scan.wedge_width_deg={width}", "scan.outer_radius_deg=22")
    for step, pixels in enumerate(frames(made, *(12 + 2.2 * np.arange(6)))):
        inside = ring(0.6, 21.9) & (abs((ANGLE + 33 * step + 180) % 360 - 180) < width / 2)
        assert not (binary_erosion(inside, iterations=3) & ~inked(pixels)).any()


def radial_phase(pixels, angle, cycles_per_deg, inner=2, outer=10):
    """How far out the wave has moved along that direction, in cycles."""
    ray = (abs((ANGLE - angle + 180) % 360 - 180) < 2) & ring(inner, outer)
    wave = np.exp(2j * math.pi * cycles_per_deg * RADIUS[ray]) / RADIUS[ray]
    found = ((pixels[ray] - 127.5) * wave).sum() / (127.5 / RADIUS[ray]).sum()
    assert abs(found) == pytest.approx(2 / math.pi, abs=0.06)
    return found


def moved(before, after):
    return np.angle(after / before) / math.tau


def test_strips_of_a_wedge_drift_against_each_other_and_turn_round_after_3_s():
    times_s = (12, 13, 15, 16)
    shown = frames(scan("wedge-cw"), *times_s)
    for strip, sign in ((-15, 1), (0, -1), (15, 1)):
        a, b, c, d = (
            radial_phase(pixels, strip - 15 * (t_s - 12), 0.5)
            for pixels, t_s in zip(shown, times_s, strict=True)
        )
        assert (moved(a, b), moved(c, d)) == pytest.approx((0.2 * sign, -0.2 * sign), abs=0.02)


def test_a_full_field_drifts_in_pairs_or_stands_and_a_ring_has_finer_checks():
    a, b, c, d = frames(scan("drift-static"), 12, 12.5, 25, 25.5)
    drifts = [moved(*(radial_phase(p, 18 * n - 171, 0.5) for p in (a, b))) for n in range(6)]
    assert drifts == pytest.approx([0.1, 0.1, -0.1, -0.1, 0.1, 0.1], abs=0.02)
    assert (c == d).all()
    radial_phase(frames(scan("ring-contracting"), 12)[0], 20, 1.25, 9.3, 11.7)


def test_flicker_reverses_on_whole_frames_in_its_colours():
    made = scan("flicker", 'scan.flicker_colors=["#00c800", "#003200"]')
    shown = frames(made, *(12 + np.arange(11) / 85))
    at = lambda x, y: np.unravel_index(np.hypot(AZIMUTH - x, ELEVATION - y).argmin(), X.shape)  # noqa: E731
    first = shown[0][at(5.5, 1)]
    assert first in (50, 200)
    assert [pixels[at(5.5, 1)] for pixels in shown] == [first] * 5 + [250 - first] * 5 + [first]
    assert [shown[0][at(*p)] for p in ((6.5, 1), (5.5, -1), (4.6, 3))] == [250 - first] * 3


def test_contrast():
    pixels = frames(scan("drift-on-off", "scan.contrast=0.2"), 13)[0][ring(1, 11)]
    assert (pixels.min(), pixels.max()) == (102, 153)


@pytest.mark.parametrize(
    ("name", "moving_s", "static_s"), [("motion-a", 13, 5), ("motion-b", 5, 13)]
)
def test_dots_move_or_stand(name, moving_s, static_s):
    times_s = moving_s + 0.1, moving_s + 0.2, static_s + 0.1, static_s + 0.9, static_s + 1.1
    a, b, c, d, e = frames(scan(name), *times_s)
    assert ((a == b).all(), (c == d).all(), (d == e).all()) == (False, True, False)
    area_px2 = np.clip(a - 128, 0, None).sum() / 127
    assert area_px2 == pytest.approx(700 * math.pi * 1.6**2, rel=0.1)
    assert RADIUS[a > 128].max() < 12.1


def test_dots_keep_their_speed_and_density_and_most_turn_each_second():
    field = DotField(12, 300, np.random.default_rng(0))
    before, after = (
        field.at(t_s + 0.01, moving=True) - field.at(t_s, moving=True) for t_s in (7.98, 8.0)
    )
    assert np.median(np.hypot(*before.T)) == pytest.approx(0.058)
    assert np.mean(np.hypot(*(before - after).T) > 1e-6) == pytest.approx(0.7, abs=0.05)
    radii_deg = np.hypot(*field.at(299.5, moving=True).T)
    assert (radii_deg.max() <= 12, np.mean(radii_deg < 6)) == (True, pytest.approx(0.25, abs=0.05))


@pytest.mark.parametrize(("name", "intact_s", "scrambled_s"), [("a", 13, 25), ("b", 25, 13)])
def test_a_labs_pictures_are_shown_upright_and_scrambled(lab, name, intact_s, scrambled_s):
    (lab / "pictures").mkdir()
    ramp = np.repeat(np.linspace(65535, 0, 256)[:, None], 256, axis=1)
    Image.fromarray(ramp.astype(np.uint16)).save(lab / "pictures" / "Ramp.PNG")
    made = scan(f"objects-{name}", "images.objects=pictures")
    intact, scrambled = (p[353:607, 513:767] for p in frames(made, intact_s, scrambled_s))
    assert intact[[10, 240], 20] == pytest.approx([11, 241], abs=3)
    assert np.sort(scrambled, None) == pytest.approx(np.sort(intact, None), abs=6)
    assert abs(np.corrcoef(scrambled.ravel(), intact.ravel())[0, 1]) < 0.2


def test_objects_come_twice_a_second_without_repeats():
    made = scan("objects-a")
    show = made.scan_show(0, 1)
    shown = [show.stimuli(12 + n / 4, 0)[0] for n in range(48)]
    assert (shown[::2] == shown[1::2], len(set(shown))) == (True, 24)


@pytest.mark.parametrize(
    ("name", "block_s", "order"),
    [
        ("words-symbols", 12, "- letters - symbols - emoticons - symbols - letters - emoticons - "
         "symbols - emoticons - letters -"),
        ("words-images", 10, "- words chairs houses faces - chairs words faces houses - houses "
         "chairs faces words - faces houses words chairs -"),
    ],
)  # fmt: skip
def test_word_form_blocks_come_in_their_order_and_really_display(name, block_s, order):
    made, order = scan(name), order.split()
    show, items = made.scan_show(0, 1), made._pictures.items
    assert Schedule(made.settings.scan).length_s == block_s * len(order)
    with painter(made) as paint:
        for number, condition in enumerate(order):
            on, off = (show.stimuli(number * block_s + 3 + s, 0) for s in (0.7, 0.8))
            assert off == show.resting()
            shown = [item for item in on if isinstance(item, Texture | Text)]
            assert (shown[0] in items[condition]) if shown else condition == "-"
            assert (inked(paint(*on)).sum() > 400) == bool(shown)


def test_saved_apertures_agree_with_the_frames(simulated, lab):
    sequence = 'sequence=["wedge-cw", "ring-contracting", "bar", "drift-halves"]'
    brief = "scan.cycles=1", "scan.period_s=8", "scan.pre_rest_s=2", "scan.post_rest_s=2"
    changes = sequence, *brief, "scan.bar_directions_deg=[45]", "fixation.position_deg=[-10, 0]"
    simulated("retinotopy-wedge-cw", *changes)
    made = scan("wedge-cw", *changes)
    with painter(made) as paint:
        for number, file in enumerate(sorted((lab / "run" / "scans").glob("*.npz")), 1):
            saved = np.load(file)
            grid_deg = np.stack(np.meshgrid(saved["x_deg"], saved["y_deg"]), axis=-1)
            grid_px = GEOMETRY.to_px(grid_deg, made.laid_out[0].fixation_px) + np.array([640, 480])
            columns, rows = np.moveaxis(np.floor(grid_px).astype(int), -1, 0)
            assert saved["apertures"].shape == (6, 101, 101)
            assert (saved["x_deg"][0], saved["y_deg"][0]) == pytest.approx((-12, 12))
            for aperture, t_s in zip(saved["apertures"], saved["t_s"], strict=True):
                pixels = inked(paint(*report_of(made).preview(t_s, number).stimuli))
                drawn = pixels[rows, columns.clip(0)] & (columns >= 0)
                assert (drawn != aperture).sum() <= 0.03 * aperture.sum() + 12
    assert number == 4


def test_a_scan_centred_on_a_blind_spot_and_masked_by_it(mapped, simulated, lab):
    contour_deg = np.array(mapped["blind_spot"]["contour_deg"])
    changes = [f"blind_spot.{key}" for key in ("map=first", "mask=true", "center=true")]
    changes += ["fixation.position_deg=[-10, 0]", "scan.outer_radius_deg=7", "scan.cycles=1"]
    made = scan("drift-on-off", *changes)
    assert made.run_needs().viewing.open_eye == "right"
    fixation_deg = GEOMETRY.to_deg(made.laid_out[0].fixation_px)
    x_deg, y_deg = AZIMUTH - fixation_deg[0], ELEVATION - fixation_deg[1]
    center = (contour_deg.min(axis=0) + contour_deg.max(axis=0)) / 2
    wanted = np.hypot(x_deg - center[0], y_deg - center[1]) < 7
    wanted[wanted] = signed_distance(contour_deg, x_deg[wanted], y_deg[wanted]) > 0
    pixels = frames(made, 13)[0]
    assert_same_region(inked(pixels) & (x_deg > 1), wanted & (RADIUS > 0.45))
    assert pixels[np.hypot(x_deg, y_deg) < 0.03].max() == 0
    simulated("retinotopy-drift-on-off", *changes)
    saved = np.load(lab / "run" / "scans" / "01_drift-on-off_apertures.npz")
    assert saved["x_deg"][50] == pytest.approx(center[0])
    assert saved["apertures"][7, 50, [5, 35, 65, 95]].tolist() == [1, 0, 0, 1]


def test_preview_writes_the_frame_top_row_first(cli, lab):
    assert cli("preview", "retinotopy-wedge-cw", "--at=18", "--out=a.png").exit_code == 0
    with Image.open(lab / "a.png") as image:
        assert_same_region(inked(np.asarray(image)[::-1, :, 1].astype(int)), wedge(-90))
    assert "0 to 252" in cli("preview", "retinotopy-wedge-cw", "--at=300", "--out=a.png").stderr
    assert "no fixed course" in cli("preview", "blindspot", "--at=1", "--out=a.png").stderr
