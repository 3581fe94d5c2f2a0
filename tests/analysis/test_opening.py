"""A report opens with the answer, and with what stands against it."""

import html
import json
import re

import numpy as np
import pytest
from blindspot_engine.protocols.blindspot.report.charts import map_chart
from blindspot_engine.protocols.retinotopy.report import describe_alignment
from scripted import QUICK, Person, Tracker


def mapped(folder, tracker=None, height_px=100):
    person = Person(*QUICK, tracker=tracker)
    person.run(folder, person.border([[130, 310], [-140, height_px], [120, 320]]))
    return person


def report(cli, folder):
    """The words above the first section, the sections' titles, and the result."""
    assert cli("report", folder).exit_code == 0
    page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    return page.split("<section>")[0], re.findall("<h2>(.*)</h2>", page), result


@pytest.mark.parametrize("tracked", [True, False])
def test_a_map_opens_with_its_zone_and_with_what_is_unknown(cli, lab, tracked):
    mapped(lab / "run", Tracker() if tracked else None)
    top, titles, result = report(cli, lab / "run")
    safe = result["safe_zone"]
    assert f"safe zone is {safe['width_deg']:.1f}° \u00d7 {safe['height_deg']:.1f}°" in top
    assert ("cannot know where the participant looked" in top) == (not tracked)
    assert "blindspot-engine doctor" in top or result["timing"]["stamps"] == "virtual"
    assert titles[0] == "Map"
    if not tracked:
        assert "raised no warning" not in top
        assert not {"Fixation", "Staircases", "Validation"} & set(titles)


def test_a_doubtful_map_says_so_in_its_answer(cli, lab):
    mapped(lab / "run", height_px=330)
    top, _, result = report(cli, lab / "run")
    assert "Read the warnings first" in top
    assert result["warnings"][0] in top


def test_a_stopped_run_says_that_it_has_no_map_and_how_to_go_on(cli, lab):
    person = Person()
    person.run(lab / "run", person.wait(3))
    top, _, _ = report(cli, lab / "run")
    assert ("gave no map" in top, "blindspot-engine resume" in top) == (True, True)


def test_four_border_points_are_drawn_as_an_ellipse(cli, lab):
    plan = mapped(lab / "run").experiment.plan
    result = report(cli, lab / "run")[2]
    lines = map_chart(plan, result).figure((5, 4)).axes[0].lines
    points = next(line.get_xydata() for line in lines if line.get_label() == "Outline")
    corners = np.array(result["blind_spot"]["contour_deg"])
    low, high = corners.min(axis=0), corners.max(axis=0)
    assert len(points) > 20
    assert np.hypot(*((2 * points - low - high) / (high - low)).T) == pytest.approx(1)


@pytest.mark.parametrize(
    ("aligned", "words"),
    [
        ([], "No scan was begun"),
        ([True, True], "all 2 scans were aligned"),
        ([False, True, False], "Scans 1 and 3 are not known to be aligned"),
    ],
)
def test_scans_open_with_their_alignment(aligned, words):
    scans = [{"number": number, "aligned": own} for number, own in enumerate(aligned, 1)]
    assert words in describe_alignment(scans)
