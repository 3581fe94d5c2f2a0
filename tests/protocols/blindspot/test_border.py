"""The border points section: its arithmetic, and what the keys and clicks do."""

import numpy as np
import pytest
from blindspot_engine.protocols.blindspot.border import border_groups, split_in_two
from scripted import LOW_CLICKS, QUICK, Person, Tracker
from sklearn.cluster import KMeans


def test_the_split_is_what_k_means_finds():
    rng = np.random.default_rng(0)
    for _ in range(30):
        sizes = rng.integers(1, 9, 2)
        clicks = np.concatenate([rng.normal(120, 25, sizes[0]), rng.normal(330, 25, sizes[1])])
        centers = KMeans(2, n_init=5, random_state=0).fit(clicks[:, None]).cluster_centers_
        assert [np.mean(group) for group in split_in_two(clicks)] == pytest.approx(
            sorted(centers[:, 0])
        )


@pytest.mark.parametrize(("far", "kept"), [(106, True), (106.5, False)])
def test_clicks_beyond_the_fence_are_dropped_and_those_on_it_kept(far, kept):
    lower, upper = border_groups([100, 101, 102, 103, far, 300, 310])
    assert (far in lower, upper) == (kept, [300, 310])


@pytest.mark.parametrize(
    ("overrides", "heights", "xs", "vertices"),
    [
        ([], [0], [220], 4),
        (["border.mode=medium"], [0, 60, -60], [220, 265, 175], 14),
        (["border.mode=High"], [0, 40, 80, -40, -80], [220, 250, 280, 190, 160], 22),
        (["border.horizontal_paths_px=[0, -50.5]"], [0, -50.5], [220], 8),
        (["border.vertical_paths_px=[200, 250]"], [0], [200, 250], 8),
    ],
)
def test_paths_and_vertices_of_each_mode(tmp_path, overrides, heights, xs, vertices):
    person = Person(*QUICK, *overrides)
    first, vertical, last = LOW_CLICKS
    paths = [first] * len(heights) + [vertical] * len(xs) + [last]
    result = person.run(tmp_path, person.border(paths))
    spot = result["blind_spot"]
    assert [path["position_px"] for path in result["paths"]] == pytest.approx([*heights, *xs, -20])
    assert (spot["center_px"], spot["width_px"], spot["height_px"]) == ((220, -20), 200, 240)
    assert len(spot["vertices_px"]) == vertices


def test_the_probe_follows_the_mouse_along_the_path_only(tmp_path):
    person = Person(*QUICK)

    def script():
        yield from person.lead_in()
        for clicks, expected in zip(LOW_CLICKS, [(55, 0), (220, 77), (55, -20)], strict=True):
            person.inputs.move_to(55, 77)
            yield
            assert person.target.center_px == expected
            yield from person.click(*clicks)
            yield from person.press("space")

    assert person.run(tmp_path, script())["complete"]
    assert [name for name, _ in person.sounds] == ["click", "click", "done"] * 3


def first_path(person, folder, *steps):
    """Numbers are clicks, texts are keys, and functions give scripts."""

    def script():
        yield from person.lead_in()
        for step in steps:
            if callable(step):
                yield from step()
            else:
                yield from person.press(step) if isinstance(step, str) else person.click(step)

    paths = person.run(folder, script())["paths"]
    return [x for x, _ in paths[0]["clicks_px"]] if paths else None


@pytest.mark.parametrize(
    ("steps", "kept"),
    [
        pytest.param([120, 500, "backspace", 320, "space"], [120, 320], id="undo"),
        pytest.param(["backspace", 120, 320, "space"], [120, 320], id="nothing to undo"),
        pytest.param([120, 320, "s", "space", "space"], [120, 320], id="a stray S"),
        pytest.param([120, 320, "r", "space", "space"], [120, 320], id="a stray R"),
        pytest.param([10, 200, "r", "r", 120, 320, "space"], [120, 320], id="redo good clicks"),
        pytest.param([1, 2, "r", 120, 320, "space"], [120, 320], id="redo"),
        pytest.param([120, 120, 320, "space"], [120, 120, 320], id="back at the same place"),
        pytest.param([120, "space", "space", 320, "space"], [120, 320], id="back after a notice"),
        pytest.param([1, "space", "r", 120, 320, "space"], [120, 320], id="redo after a notice"),
    ],
)
def test_corrections(tmp_path, steps, kept):
    assert first_path(Person(), tmp_path, *steps) == kept


def test_a_second_click_without_moving_is_logged_and_not_used(tmp_path):
    person = Person()

    def again():
        yield
        person.inputs.click()
        yield

    assert first_path(person, tmp_path, 120, again, 320, "space") == [120, 320]
    assert [click["refused"] for click in person.logged("click")] == [None, "repeat", None]


def test_a_click_while_looking_away_is_logged_and_not_used(tmp_path):
    tracker = Tracker()
    person = Person(tracker=tracker)

    def glance():
        tracker.at_px = (-200, 0)
        yield from person.click(200)
        assert (person.bullseye.color, person.bullseye.inner_color) == ((255, 0, 0), (0, 0, 255))
        tracker.at_px = (-300, 0)

    assert first_path(person, tmp_path, 120, glance, 320, "space") == [120, 320]
    assert [click["refused"] for click in person.logged("click")] == [None, "fixation", None]


@pytest.mark.parametrize(
    ("clicks", "words"),
    [
        ([], "no clicks"),
        ([120], "only one click"),
        ([112, 131, 115, 134], "one border"),
        ([-600, *[120, 330, 320, 110] * 2], "8 to 1"),
        ([-600, -500], "Is that eye open?"),
    ],
)
def test_the_operator_is_told_of_a_bad_path(tmp_path, clicks, words):
    person = Person()
    assert first_path(person, tmp_path, *clicks, "space") is None
    assert words in person.text


def test_round_trips_advance_by_themselves(tmp_path):
    automatic = ("border.advance=round_trips", "border.round_trips=1")
    clicks = [120, 330, 320, 110]
    assert first_path(Person(*automatic), tmp_path / "4", *clicks) == clicks
    assert first_path(Person(*automatic), tmp_path / "3", *clicks[:3]) is None
    assert first_path(Person(automatic[1]), tmp_path / "space", *clicks) is None


def test_a_click_too_many_does_not_land_on_the_next_path(tmp_path):
    person = Person("border.advance=round_trips", "border.round_trips=1")
    first_path(person, tmp_path, 120, 330, 320, 110, 115, lambda: person.wait(50), 100)
    assert [click["along_px"] for click in person.logged("click") if click["path"] == 2] == [100]


def test_a_skipped_path_gives_no_vertices(tmp_path):
    person = Person(*QUICK, "border.mode=medium")
    first, vertical, last = LOW_CLICKS

    def script():
        yield from person.border([first])
        yield from person.click(500, 600)
        yield from person.press("s", "s")
        for clicks in (first, vertical, vertical, vertical, last):
            yield from person.click(*clicks)
            yield from person.press("space")

    spot = person.run(tmp_path, script())["blind_spot"]
    assert (len(spot["vertices_px"]), spot["center_px"]) == (12, (220, -20))


def test_a_path_that_the_map_needs_is_offered_again(tmp_path):
    person = Person(*QUICK)

    def script():
        yield from person.lead_in()
        for clicks in LOW_CLICKS:
            yield from person.press("s")
            assert "The map needs" in person.text
            yield from person.press("space")
            yield from person.click(*clicks)
            yield from person.press("space")

    result = person.run(tmp_path, script())
    assert [path["position_px"] for path in result["paths"]] == [0, -64, 220, 220, -20, -20]
    assert result["blind_spot"]["width_px"] == 200
