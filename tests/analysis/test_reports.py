"""Reports on one run and on a group, and BIDS."""

import csv
import gzip
import json
import math
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scripted import FOUR_TRIALS, QUICK, Person, Tracker

AWKWARD = ["=1+1", "../../x", "<script>$\\x$", "張偉"]


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["observer"]: row for row in csv.DictReader(file)}


def mapped(folder, *overrides, shift_px=0, side=1, tracker=None):
    person = Person(*overrides, tracker=tracker)
    xs = [side * (x + shift_px) for x in (130, 310, 120, 320)]

    def script():
        yield from person.border([xs[:2], [-140, 100], xs[2:]])
        yield from person.trials(lambda target: getattr(target, "size_px", [0])[0] > 170)

    return person.run(folder, script())


@pytest.mark.charts
def test_a_report_stands_alone_and_has_the_realised_values(cli, lab):
    changes = ("validation.method=scaling", "scaling.repeats=1", "staircase.duration_s=0.1")
    result = mapped(lab / "run", *FOUR_TRIALS, "staircase.start_px=5", *changes, tracker=Tracker())
    assert cli("report", "run").exit_code == 0
    page = (lab / "run" / "report.html").read_text(encoding="utf-8")
    figures = {file.stem for file in (lab / "run" / "figures").glob("*.svg")}
    assert figures == {"map", "staircases", "scaling", "fixation", "drift", "timing"}
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 12
    assert set(re.findall(r'download="(\w+).svg"', page)) == figures
    svg = (lab / "run/figures/map.svg").read_text(encoding="utf-8")
    assert ('width="89mm"' in svg, ">Safe zone</text>" in svg) == (True, True)
    for words in (
        f"<td>{result['blind_spot']['width_deg']:.2f}</td>",
        "Timing not verified",
        "presentations of 94 ms",
        "21.25 times a second",
        "SDs from the mean",
        "a median of 0.00° from",
    ):
        assert words in page
    assert ("Simulated" in page, "Incomplete" in page) == (False, False)


def test_labels_stay_text_in_paths_pages_and_tables(cli, lab):
    for number, label in enumerate(AWKWARD):
        mapped(lab / f"run{number}", *QUICK, f"participant={label}")
        for form in ("legacy", "bids"):
            assert (
                cli("export", f"run{number}", f"--format={form}", f"--out=a/b/{form}").exit_code
                == 0
            )
    cli("report", "run2")
    assert cli("report", *sorted(lab.glob("run?"))).exit_code == 0
    for folder in ("run2", "group-report"):
        page = (lab / folder / "report.html").read_text(encoding="utf-8")
        assert ("<script" in page, "&lt;script&gt;" in page) == (False, True)
    assert set(table(lab / "group-report" / "blocks.csv")) == {"'=1+1", *AWKWARD[1:]}
    assert [path.name for path in (lab / "a").iterdir()] == ["b"]
    assert len(list(lab.glob("a/b/legacy/*.csv"))) == len(list(lab.glob("a/b/bids/sub-*"))) == 4
    cli("import", next(lab.glob("a/b/legacy/1+1*.csv")), "--out=back")
    assert json.loads((lab / "back" / "result.json").read_text())["participant"] == "=1+1"


def test_a_group_of_runs(cli, lab):
    scaling = (
        *FOUR_TRIALS,
        "staircase.start_px=0",
        "validation.method=scaling",
        "scaling.repeats=1",
    )
    results = [mapped(lab / f"a{n}", *scaling, shift_px=n) for n in (0, 32)]
    mapped(lab / "b", *QUICK, "eye=left", side=-1)
    stopped = Person()
    stopped.run(lab / "c", stopped.wait(3))
    done = cli("report", "a0", "a32", "b", "c", "a0", "--out=all")
    assert "c has no map, and is left out" in done.stderr
    rows = table(lab / "all" / "table2-location.csv")
    xs = [result["blind_spot"]["center_deg"][0] for result in results]
    right, left = rows["p01 (right)"], rows["p01 (left)"]
    assert (right["blocks"], left["temporal SD"], float(left["temporal mean"])) == ("2", "", xs[0])
    assert float(right["temporal SD"]) == pytest.approx((xs[1] - xs[0]) / math.sqrt(2))
    assert float(right["centre Stdist"]) == pytest.approx((xs[1] - xs[0]) / 2, abs=1e-4)
    sizes = table(lab / "all" / "table2-size.csv")["p01 (right)"]
    assert float(sizes["raw sum Stdist"]) == pytest.approx(2 * (xs[1] - xs[0]), rel=0.01)
    assert table(lab / "all" / "figure6.csv")["p01 (right)"]["visibility"] == "1.0"
    assert {file.name for file in lab.glob("all/figures/*")} == {"figure5.svg", "figure6.svg"}


def test_the_published_group_gives_table_2(cli, lab, published):
    assert cli("report", published / "group" / "bs_deg.csv").exit_code == 0
    place, size = (table(lab / "group-report" / f"table2-{n}.csv") for n in ("location", "size"))
    mean = place.pop("Average") | size.pop("Average")
    found = [float(mean[f"{name} mean"]) for name in ("temporal", "up", "width", "height")]
    assert found == pytest.approx([16.00, -2.05, 6.28, 7.02], abs=0.0051)
    widths = [0.15, 0.21, 0.11, 0.31, 0.24, 0.18, 0.33, 0.15, 0.15, 0.08, 0.52, 0.38]
    heights = [0.26, 0.30, 0.19, 0.20, 0.37, 0.20, 0.34, 0.11, 0.26, 0.36, 0.44, 0.34]
    # The file's values are rounded to two decimals, as are the paper's.
    assert [float(row["width SD"]) for row in size.values()] == pytest.approx(widths, abs=0.007)
    assert [float(row["height SD"]) for row in size.values()] == pytest.approx(heights, abs=0.007)
    distances = [float(row["centre Stdist"]) for row in place.values()]
    assert np.mean(distances) == pytest.approx(0.275, abs=0.001)


@pytest.fixture
def dataset(cli, lab):
    tracker = Tracker()
    tracker.at_px = (-290, 20)
    tracker.away = dict.fromkeys(range(50, 60), (math.nan, math.nan))
    poll = tracker.poll
    tracker.poll = lambda now_s: (rows := poll(now_s))[
        (rows[:, 0] < 0.0195) | (rows[:, 0] > 0.0295)
    ]
    mapped(lab / "run", *FOUR_TRIALS, tracker=tracker)
    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    return lab / "bids"


def test_bids_has_regular_gaze_and_the_fields_that_the_validator_misses(cli, lab, dataset):
    stem = str(dataset / "sub-p01/ses-1/beh/sub-p01_ses-1_task-blindspot")
    gaze = json.loads(Path(f"{stem}_recording-eye1_physio.json").read_text())
    screen = json.loads(Path(f"{stem}_events.json").read_text())["StimulusPresentation"]
    assert (gaze["SamplingFrequency"], gaze["RecordedEye"], gaze["StartTime"]) == (1000, "right", 0)
    assert gaze["x_coordinate"]["Units"] == gaze["y_coordinate"]["Units"] == "pixel"
    assert (screen["ScreenDistance"], screen["ScreenSize"]) == (0.57, [0.4, 0.3])
    assert (screen["ScreenResolution"], screen["ScreenOrigin"]) == ([1280, 960], ["top", "left"])
    with gzip.open(f"{stem}_recording-eye1_physio.tsv.gz", "rt") as file:
        rows = [line.split("\t") for line in file.read().splitlines()]
    assert [float(row[0]) for row in rows] == [n / 1000 for n in range(len(rows))]
    assert [n for n, row in enumerate(rows) if row[1] == "n/a"] == [*range(20, 30), *range(50, 60)]
    assert rows[0][1:] == ["350.00", "460.00", "n/a"]
    events = list(
        csv.DictReader(Path(f"{stem}_events.tsv").read_text().splitlines(), delimiter="\t")
    )
    assert [(e["duration"], e["trial_type"]) for e in events] == [("0.4", "staircase")] * 4
    assert "left as it is" in cli("export", "run", "--format=bids", "--out=bids").stderr


def bids_errors(dataset):
    """The validator may use the network, so it only runs where it can be given none."""
    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    offline = ["unshare", "--map-root-user", "--net"]
    if not validator or sys.platform != "linux" or subprocess.run([*offline, "true"]).returncode:
        pytest.skip("needs bids-validator-deno, and unshare to run it without a network")
    done = subprocess.run([*offline, validator, dataset, "--json"], capture_output=True, text=True)
    return [i for i in json.loads(done.stdout)["issues"]["issues"] if i["severity"] == "error"]


def test_bids_passes_the_official_validator(dataset):
    assert bids_errors(dataset) == []
