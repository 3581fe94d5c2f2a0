"""Who counts in a group, which thresholds it pools, and the paper's figures between observers."""

import csv
import json
import math

import numpy as np
import pytest
from blindspot_engine.analysis.people import people_of
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.engine.viewpoint import Viewpoint
from blindspot_engine.protocols.blindspot.coordinates import in_eye_deg
from blindspot_engine.protocols.blindspot.group.spread import t_test, zero_visible_size
from blindspot_engine.protocols.scotoma import group as scotoma
from blindspot_engine.protocols.scotoma.analysis import ScotomaRecording
from scipy import stats
from scripted import FOUR_TRIALS, QUICK, Person

HEAD = "Participant,Session,BS_Center_X,BS_Center_Y,BS_width,BS_height\n"


def sheet(lab, name):
    with (lab / "group-report" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return {next(iter(row.values())): row for row in csv.DictReader(file)}


def figures(row, *keys):
    return [float(row[key]) for key in keys]


def mapped(folder, *overrides):
    person = Person(*overrides)

    def script():
        yield from person.border([[130, 310], [-140, 100], [120, 320]])
        yield from person.trials(lambda target: False)

    return person.run(folder, script())


def test_two_eyes_and_two_sessions_are_one_person(cli, lab):
    rows = "a,1,16,-2,5,7\na,2,16,-2,5,7\nA,1,-16,-2,7,7\nb,1,16,-2,8,7\n"
    (lab / "t.csv").write_text(HEAD + rows)
    said = cli("report", "t.csv").stderr
    assert ("only in case" in said, "thresholds" in said) == (True, False)
    assert "Over 2 observers and 4 blocks" in (lab / "group-report/report.html").read_text("utf-8")
    assert list(sheet(lab, "table2-size")) == ["a (right)", "a (left)", "b (right)", "Average"]
    width = figures(sheet(lab, "between-observers")["width"], "n", "mean", "SD", "CV")
    assert width == pytest.approx([2, 7, math.sqrt(2), math.sqrt(2) / 7])


def test_thresholds_are_named_and_given_alone(cli, lab):
    clicks = mapped(lab / "a", *QUICK, "staircase.enabled=false")
    mapped(lab / "b", *FOUR_TRIALS)
    (lab / "t.csv").write_text(HEAD + "q,1,16,-2,5,7\n")
    assert "pool methods with different thresholds" in cli("report", "a", "b", "t.csv").stderr
    found = sheet(lab, "by-threshold")
    assert list(found) == ["clicks alone", "staircase 21% line", "threshold not stated"]
    assert float(found["clicks alone"]["width mean"]) == clicks["blind_spot"]["width_deg"]
    assert sheet(lab, "between-observers")["width"]["n"] == "2"
    rows = {name: row["threshold"] for name, row in sheet(lab, "table2-size").items()}
    assert (rows["p01 (clicks alone)"], rows["q"]) == ("clicks alone", "threshold not stated")


@pytest.mark.parametrize("label", ["anonymous", "simulated"])
def test_unlabelled_runs_are_announced(label):
    assert "(2 of 3)" in people_of([label, "p1", label])[1][0]
    assert people_of(["p1", "p1", "p2"])[1] == []


def test_a_scotoma_group_counts_people():
    names = ("a", None, "a", "b", None)
    runs = [ScotomaRecording("", [], 0, np.eye(2), participant=name) for name in names]
    measured = [
        {"overall": dict.fromkeys(scotoma.METRIC_LABELS, n), "prls": []} for n in (1, 3, 5, 7, 11)
    ]
    values = np.array([[1, np.nan], [3, np.nan], [5, 2], [7, 1], [11, 1]])
    expected = [[3, 2], [3, np.nan], [7, 1], [11, 1]]
    np.testing.assert_array_equal(scotoma.mean_by_person(runs, values), expected)
    assert "counts once" in scotoma.doubts(runs)[0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scotoma, "columns_of", lambda found: {})
        patch.setattr(scotoma, "metrics_section", lambda *args: None)
        assert scotoma.sections(runs, measured)[1].sheets[0].rows[0][1:3] == (4, 6)


def test_a_table_of_scaling_gives_the_zero_visible_size(cli, lab):
    scales = np.linspace(0.6, 1.2, 7).round(1)
    shares = 1 / (1 + np.exp(-20 * (scales - 0.9)))
    (lab / "t.csv").write_text(HEAD + "a,1,16,-2,5,7\n")
    head, cells = (",".join(map(str, row)) for row in (scales, shares))
    (lab / "v.csv").write_text(f"Participant,Session,{head}\na,1,{cells}\n")
    assert cli("report", "v.csv", "t.csv").exit_code == 0
    size = float(sheet(lab, "zero-visible-size")["a"]["0%-visible size"])
    assert 1 / (1 + math.exp(-20 * (size - 0.9))) == pytest.approx(0.005, rel=1e-3)
    assert math.isnan(zero_visible_size([(0.6, 0), (0.8, 0.1)]))
    (lab / "v.csv").write_text(f"Participant,Session,{head}\nb,1,{cells}\n")
    assert "line 2: expected a participant and session" in cli("report", "v.csv", "t.csv").stderr


@pytest.mark.parametrize(("paired", "test"), [(True, stats.ttest_rel), (False, stats.ttest_ind)])
def test_t_tests_agree_with_scipy(paired, test):
    first, second = np.random.default_rng(1).normal(size=(2, 9))
    true = test(second, first)
    found = t_test(np.append(first, np.nan), np.append(second, 1), paired=paired)
    assert found == pytest.approx((9, true.statistic, true.df, true.pvalue))
    assert math.isnan(t_test(np.ones(3), np.ones(3), paired=paired)[1])


def test_the_published_figures_between_observers(cli, lab, published):
    assert cli("report", *(published / "group").glob("*.csv")).exit_code == 0
    found, tests = sheet(lab, "between-observers"), sheet(lab, "t-tests")
    zero = figures(found["0%-visible size"], "n", "mean", "SD", "min", "max")
    assert zero == pytest.approx([12, 0.70, 0.10, 0.52, 0.86], abs=0.005)
    # The paper prints 0.53 and 0.31 for the last two, which its data do not give.
    cvs = [float(found[name]["CV"]) for name in ("width", "height", "width SD", "height SD")]
    assert cvs == pytest.approx([0.10, 0.11, 0.55, 0.34], abs=0.005)
    sizes = figures(tests["height SD against width SD, independent"], "t", "df", "p")
    assert sizes == pytest.approx([1.01, 22, 0.32], abs=0.006)


def test_the_published_t_of_summed_stdist():
    """From the columns of Table 2, as the group's files lack the vertices."""
    raw = np.array([97, 61, 42, 74, 111, 85, 103, 68, 110, 75, 75, 62]) / 100
    final = np.array([87, 59, 65, 85, 115, 68, 101, 69, 98, 72, 116, 73]) / 100
    assert t_test(raw, final, paired=True) == pytest.approx((12, 0.81, 11, 0.437), abs=0.004)


@pytest.mark.parametrize(
    ("fixation_px", "off_deg"),
    [((-300, 0), 0), ((-300, 393), 0.33), ((-300, -393), 0.47), ((0, 388), 0.52)],
)
def test_degrees_against_the_eyes_own(fixation_px, off_deg):
    view = Viewpoint(Geometry((1280, 960), (40, 30), 57), fixation_px)
    assert math.dist(in_eye_deg(view, (16, -2)), (16, -2)) == pytest.approx(off_deg, abs=0.005)


@pytest.mark.parametrize(("y_px", "times"), [(0, 0), (100, 0), (194, 1), (-194, 1)])
def test_check_names_a_raised_or_lowered_fixation(cli, lab, y_px, times):
    checked = cli("check", "blindspot", f"--set=fixation.position_px=[-300,{y_px}]")
    assert (checked.exit_code, checked.output.count("Listing's")) == (0, times)


@pytest.mark.slow
def test_a_run_has_that_caution_once(cli, lab):
    words = ("blindspot-quick", "--set=fixation.position_px=[-300,194]")
    cli("run", *words, "--simulate", "--headless", "--yes", "--seed=1", "--out=run")
    (journal,) = lab.glob("run/**/journal.jsonl")

    def said():
        result = json.loads(journal.with_name("result.json").read_text())
        return sum("Listing's" in warning for warning in result["warnings"])

    assert said() == 1
    # A journal of the first release does not have the caution.
    start, *rest = journal.read_text().splitlines(keepends=True)
    journal.write_text(json.dumps(json.loads(start) | {"warnings": []}) + "\n" + "".join(rest))
    assert cli("report", journal.parent).exit_code == 0
    assert said() == 1
