"""The operator changes a scan between scans; achromatic wedges and isoluminant checks."""

from contextlib import closing
from itertools import chain

import numpy as np
import pytest
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.recording.recorded import Recorded
from blindspot_engine.protocols import report_of
from blindspot_engine.protocols.retinotopy.settings import TYPES
from blindspot_engine.simulation.canvas import Canvas
from rendering import X, Y
from scanning import BRIEF, scan
from scripted import Person, experiment

# The period from 8 to 12 s, and the outer radius from 12 to 10 deg.
CHANGE = ("tab", "right", "right", *["down"] * 5, "pagedown", "pagedown", "space")
CHANGED = {"period_s": 12, "outer_radius_deg": 10}


def operator(*changes):
    return Person(*BRIEF, *changes, protocol="retinotopy-wedge-cw")


def keys(person, *names):
    yield from person.wait(3)
    yield from person.press(*names)
    yield from person.wait(2)


def test_a_change_is_shown_and_is_in_the_result_and_the_apertures(tmp_path):
    person = operator('sequence=["wedge-cw", "wedge-cw"]')
    result = person.run(tmp_path, chain(keys(person, *CHANGE), scan(person), scan(person)))
    assert [own["changes"] for own in result["scans"]] == [CHANGED, {}]
    assert [own["length_s"] for own in result["scans"]] == pytest.approx([12, 8], abs=0.03)
    drawn = [
        s.sector.outer_deg for own in person.scenes for s in own.stimuli if hasattr(s, "sector")
    ]
    assert (drawn[0], drawn[-1], result["warnings"]) == (10, 12, [])
    saved = [np.load(path) for path in sorted(tmp_path.glob("scans/*.npz"))]
    assert [(len(own["apertures"]), own["x_deg"][-1]) for own in saved] == [(6, 10), (4, 12)]
    methods = report_of(person.experiment).methods(Recorded(tmp_path), result)
    assert "0.5 to 10 deg; period 12 s" in methods


def test_a_change_outlasts_an_interruption(tmp_path):
    person = operator()
    person.run(tmp_path, chain(keys(person, *CHANGE), scan(person, stop_s=3)))
    person = operator()
    last = person.run(tmp_path, scan(person), resume=True)["scans"][-1]
    assert (last["changes"], last["length_s"]) == (CHANGED, pytest.approx(12, abs=0.03))


def test_a_later_change_leaves_an_earlier_scan_as_it_was(tmp_path):
    person = operator("operator_picks=true", 'sequence=["wedge-cw"]')
    again = keys(person, "up", "space", *CHANGE)
    result = person.run(tmp_path, chain(keys(person, "space"), scan(person), again, scan(person)))
    assert [(own["changes"], own["planned_s"]) for own in result["scans"]] == [
        ({}, 8),
        (CHANGED, 12),
    ]


@pytest.mark.parametrize(
    "pressed",
    [
        (*"1234bygr", "right", "pageup"),
        ("tab", *"1234bygr5t", "space"),
        ("tab", "right", "backspace"),
        ("tab", "down", "left", "space", "backspace"),
    ],
)
def test_a_box_a_dropped_draft_and_an_impossible_one_change_nothing(tmp_path, pressed):
    person = operator()
    person.run(tmp_path, keys(person, *pressed))
    assert (person.logged("scan_change"), person.logged("slide")[-1]["name"]) == ([], "summary")


def test_a_box_that_sends_the_operators_keys_changes_nothing(tmp_path):
    person = operator("scanner.response_keys=<tab><right>")
    person.run(tmp_path, keys(person, "tab", "left", "f3", "right", "space"))
    assert [slide["name"] for slide in person.logged("slide")] == ["summary", "change", "summary"]
    assert person.logged("scan_change") == []


def test_what_check_refuses_is_refused_and_watch_says_why(tmp_path):
    person = operator("scan.type=flicker", "scan.flicker_hz=42.5")
    person.run(tmp_path, keys(person, "tab", *["down"] * 6, "right", "space"))
    assert person.logged("scan_change") == []
    assert "cannot show that" in str(report_of(person.experiment).progress(person.events))


@pytest.mark.parametrize("name", TYPES)
def test_every_type_can_be_changed(tmp_path, name):
    person = operator(f"scan.type={name}")
    person.run(tmp_path, keys(person, "tab", "up", "right", "space"))
    assert [e["changes"] for e in person.logged("scan_change")] == [{"timing": "triggers"}]


def pictures(made, *times_s):
    with closing(HeadlessDisplay(made.settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer, made.stimuli_to_load())
        for t_s in times_s:
            canvas.draw(report_of(made).preview(t_s, 1))
            yield canvas.read().astype(int)


def test_achromatic_wedges_take_the_meridians_in_turn_and_reverse():
    made = experiment("scan.contrast=0.6", protocol="retinotopy-flicker-wedges")
    first, reversed_, off, second = pictures(made, 12, 12 + 5 / 85, 12.8, 36)
    band, slope = abs(np.hypot(X, Y) - 200) < 150, np.degrees(np.arctan2(abs(Y), abs(X)))
    for picture, aside in ((first, slope), (second, 90 - slope)):
        assert np.ptp(picture, axis=-1).max() == 0
        assert np.isin(picture[band & (aside < 21)], (51, 204)).mean() > 0.9
        assert (picture[band & (aside > 24)] == 128).all()
    assert abs(first + reversed_ - 255)[band].max() <= 2
    assert (off[band] == 128).all()


def test_isoluminant_checks_keep_the_luminance_and_are_not_vouched_for():
    made = experiment(protocol="retinotopy-flicker-isoluminant")
    on, off = (picture[np.hypot(X, Y) > 20] for picture in pictures(made, 12, 25))
    assert (on[:, 0].min(), on[:, 0].max(), np.ptp(off, axis=0).max()) == (0, 255, 0)
    assert np.ptp(np.vstack([on, off]) @ [0.2126, 0.7152, 0.0722]) < 2
    assert "only nominally" in " ".join(made.check_settings())
    own = "scan.isoluminant_colors=[[255, 0, 0], [0, 90, 0]]"
    assert experiment(own, protocol="retinotopy-flicker-isoluminant").check_settings() == []
