"""A lab's own script: run, check, resume, report and export, with a map."""

import csv
import hashlib
import json
import shutil
import sys

import numpy as np
import pytest
from blindspot_engine import UpDown, load_map, run
from blindspot_engine.engine.geometry import Geometry
from blindspot_engine.engine.recording.folder import read_journal
from blindspot_engine.engine.viewpoint import Viewpoint, seated
from conftest import RIG

DRY = ("--simulate", "--headless", "--seed=1")
PAPER = Geometry((1280, 960), (40, 30), 57)
STUDY = """
from blindspot_engine import Bullseye, Patch, Settings


class Own(Settings):
    repeats: int = 2


def procedure(stage, settings):
    spot = stage.load_map()
    mark = Bullseye(spot.fixation_px, 20)
    stage.fixate(spot.fixation_px, tolerance_deg=1.5)

    def trial(size_deg):
        yield from stage.wait_fixation(mark, duration_s=0.1)
        yield from stage.present(mark, Patch(spot.safe_zone.center_deg, size_deg), duration_s=0.2)
        key = yield from stage.wait_keys("y", "n", show=[mark])
        return {"seen": key.name == "y", "rt_s": key.rt_s, "ratio": 1 / 1}

    yield from stage.instruct("Space starts.")
    yield from stage.trials(trial, "sizes.csv", settings.repeats)
"""


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("map") / "run"
    short = {"adaptive.trials": 40, "adaptive.duration_s": 0.1, "adaptive.pause_s": 0}
    run(
        "blindspot-adaptive",
        participant="p1",
        out=folder,
        set=short,
        simulate=True,
        headless=True,
        seed=1,
    )
    return folder


@pytest.fixture
def study(lab):
    (lab / "own").mkdir()
    (lab / "own/sizes.csv").write_text("size_deg\n1\n2.5\n")
    (lab / "own/study.py").write_text(STUDY)
    return lab / "own/study.py"


def rows(path, delimiter=","):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def cut(folder, trials):
    lines = (folder / "journal.jsonl").read_text().splitlines(keepends=True)
    ends = [n for n, line in enumerate(lines) if line.startswith('{"event": "trial",')]
    (folder / "journal.jsonl").write_text("".join(lines[: ends[trials - 1] + 1]))


@pytest.mark.slow
def test_a_script_runs_dry_and_is_reported_and_exported(cli, lab, study):
    assert "repeats = 3" in cli("check", study, "--rig=rig.toml", "--set=repeats=3").stdout
    assert "mean repeats?" in cli("check", study, "--rig=rig.toml", "--set=repaets=3").stderr
    assert cli("run", study, *DRY, "--set=repeats=3", "--out=run").exit_code == 0
    result, trials = json.loads((lab / "run/result.json").read_text()), rows(lab / "run/trials.csv")
    assert result["script"]["sha256"] == [hashlib.sha256(STUDY.encode()).hexdigest()]
    assert (lab / "run/study.py").read_text() == STUDY
    assert result["maps"][0]["simulated"]
    for row in result["by_condition"]["rows"]:
        own = [t for t in trials if float(t["size_deg"]) == row["labels"]["size_deg"]]
        assert row["accepted"] == len(own) == 3
        assert row["results"]["seen"]["value"] == pytest.approx(
            np.mean([int(t["seen"]) for t in own])
        )
        assert row["results"]["rt_s"]["value"] == pytest.approx(
            np.median([float(t["rt_s"]) for t in own]), abs=1e-6
        )
    # Reading a run does not run its script.
    (lab / "run/study.py").write_text("raise SystemExit")
    assert cli("report", "run").exit_code == 0
    assert "Results by condition" in (lab / "run/report.html").read_text(encoding="utf-8")
    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    events = rows(next(lab.glob("bids/**/*task-study_events.tsv")), "\t")
    assert [event["onset"] for event in events] == [trial["onset_s"] for trial in trials]
    assert [float(event["duration"]) for event in events] == pytest.approx([0.2] * 6)


def test_a_trial_logged_by_hand_is_exported_with_its_stimulus_times(cli, lab):
    (lab / "hand.py").write_text(
        "def procedure(stage):\n"
        "    for _ in range(2):\n"
        "        for frame in range(30):\n"
        "            yield from stage.show(timed=5 <= frame < 15)\n"
        "        stage.log('trial')\n"
    )
    cli("run", "hand.py", *DRY, "--out=run")
    cli("export", "run", "--format=bids", "--out=bids")
    events = rows(next(lab.glob("bids/**/*_events.tsv")), "\t")
    found = [85 * float(event[key]) for event in events for key in ("onset", "duration")]
    assert found == pytest.approx([6, 10, 36, 10], abs=1e-3)


@pytest.mark.slow
def test_it_resumes_from_its_own_folder_but_not_once_edited(cli, lab, study):
    (lab / "own/p.toml").write_text('kind = "study.py"\nrepeats = 3\n')
    cli("run", "own/p.toml", *DRY, "--out=run")
    planned = [trial["size_deg"] for trial in rows(lab / "run/trials.csv")]
    cut(lab / "run", 2)
    shutil.rmtree(lab / "own")
    (lab / "run/study.py").write_text(STUDY.replace("0.2", "0.3"))
    assert "study.py was changed" in cli("resume", "run", "--headless").stderr
    (lab / "run/study.py").write_text(STUDY)
    assert cli("resume", "run", "--headless").exit_code == 0
    assert [trial["size_deg"] for trial in rows(lab / "run/trials.csv")] == planned


@pytest.mark.slow
def test_an_error_is_shown_at_its_line_and_the_mended_script_goes_on(cli, lab, study):
    study.write_text(STUDY.replace("1 / 1", "1 / (2 - stage.rows_so_far)"))
    done = cli("run", study, *DRY, "--out=run")
    assert (done.exit_code, "Traceback" in done.output) == (2, False)
    assert "study.py, line 18: ZeroDivisionError" in done.stderr
    assert len(rows(lab / "run/trials.csv")) == 2
    (lab / "run/study.py").write_text(STUDY)
    done = cli("resume", "run", "--headless")
    assert (done.exit_code, "script was changed" in done.stderr) == (0, True)
    assert len(rows(lab / "run/trials.csv")) == 4


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("def trial(size_deg):", "def trial(size_deg)", "line 14: SyntaxError"),
        ("import Bullseye", "import \0", "line 2: has a null character"),
        ("import Bullseye", "import Bulseye", "line 2: ImportError"),
        ("yield from stage.instruct", "stage.instruct", "line 20: stage.instruct(...) would do"),
        (
            "    yield from stage.instruct",
            "    trial(1)\n    yield from stage.instruct",
            "line 20: trial",
        ),
        ("key = yield from", "key =", "line 18: AttributeError"),
        ("show=[mark]", "show=['mark']", "line 17: A str cannot be shown"),
        ("duration_s=0.2", "duration_s=0.001", "line 16: duration_s = 0.001"),
        ("sizes.csv", "none.csv", "line 21: none.csv: cannot be read"),
        ("def procedure", "def main", "expected a function procedure(stage)"),
    ],
)
def test_a_slip_in_a_script_is_named(cli, study, mapped, old, new, words):
    study.write_text(STUDY.replace(old, new))
    done = cli("run", study, *DRY, f"--map={mapped}")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_a_map_is_this_participants_and_one_for_each_eye(cli, lab, study, mapped):
    for options, words in (
        (["--participant=p2"], "map of participant p1, and this run is of p2"),
        ([f"--map={mapped}"], "two maps of the right eye"),
        (["--map=own"], "expected the folder of a blind spot run"),
    ):
        done = cli("run", study, *DRY, f"--map={mapped}", *options)
        assert (done.exit_code, words in done.stderr) == (2, True), done.stderr
    assert not (lab / "data").exists()


def test_a_map_is_expressed_for_another_rig(cli, lab, study, mapped):
    (lab / "near.toml").write_text(RIG.replace("57", "45").replace("1280, 960", "800, 600"))
    cli("run", study, *DRY, f"--map={mapped}", "--rig=near.toml", "--out=run")
    used = next(event for event in read_journal(lab / "run") if event["event"] == "map")
    made = json.loads((mapped / "result.json").read_text())["safe_zone"]
    assert used["fixation_px"] == pytest.approx([-300 / 32 / 57 * 45 * 20, 0])
    azimuth = np.radians(made["center_deg"][0]) - np.arctan(300 / 32 / 57)
    assert used["safe_zone"]["center_px"][0] == pytest.approx(45 * 20 * np.tan(azimuth), abs=0.5)
    for key in ("center_deg", "width_deg", "height_deg"):
        assert used["safe_zone"][key] == pytest.approx(made[key], abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*(simulated|participant)")
def test_pixels_of_another_view_do_not_fit(lab, mapped):
    spot = load_map(mapped)
    old = {"center_px": spot.safe_zone.center_px, "size_px": 20}
    (lab / "study.py").write_text(
        "def procedure(stage):\n"
        "    spot, moved = stage.load_map(), stage.load_map(fixation_px=(-100, 50))\n"
        "    for at_px in (spot.fixation_px, moved.fixation_px):\n"
        "        stage.fixate(at_px, 40)\n"
        "        for one in (spot, moved):\n"
        "            size = {'center_px': one.safe_zone.center_px, 'size_px': 20}\n"
        "            chance = moved.probability_hidden(**size)\n"
        "            stage.log('asked', fits=spot.fits(**size), hidden=chance)\n"
        "    yield from stage.show()\n"
    )
    run("study.py", map=mapped, out="run", simulate=True, headless=True)
    asked = [event for event in read_journal(lab / "run") if event["event"] == "asked"]
    assert [event["fits"] for event in asked] == [True, False, False, True]
    assert [round(event["hidden"]) for event in asked] == [1, 0, 0, 1]
    assert spot.fits(**old)
    with seated(Geometry((1280, 960), (40, 30), 114), "p1"):
        assert not spot.fits(**old)
        assert load_map(mapped).safe_zone.center_px[0] == pytest.approx(
            old["center_px"][0] * 2, abs=2
        )
    with seated(PAPER, "p2"):
        for use in (lambda: spot.fits(**old), lambda: load_map(mapped)):
            with pytest.raises(ValueError, match="participant p1"):
                use()


def test_a_raised_eye_rolls_by_listings_law():
    raised, ahead = Viewpoint(PAPER, (-300, 393)), Viewpoint(PAPER, (0, 0))
    found_deg = ahead.to_deg(raised.carry_px(raised.to_px((16, -2)), ahead))
    assert found_deg == pytest.approx((15.73, -1.81), abs=0.01)


@pytest.mark.parametrize(("n_down", "aim"), [(1, 0.5), (2, 0.707), (3, 0.794)])
def test_updown_converges_where_levitt_says(n_down, aim):
    rng, stairs = np.random.default_rng(1), UpDown(1, 0.02, n_down=n_down, min_trials=30_000)
    while not stairs.finished:
        stairs.record(rng.random() < stairs.level)
    assert stairs.threshold(5000) == pytest.approx(aim, abs=0.025)


def test_updown_steps_in_log_units_and_ends_at_a_limit():
    stairs, levels = UpDown(0.1, (1, 0.5), scale="log", limits=(0.01, 1), max_trials=9), []
    for correct in (True, True, False, False, True, True, True, False, False):
        stairs.record(correct)
        levels.append(stairs.level)
    assert np.log10(levels) == pytest.approx([-2, -2, -1.5, -1, -1, -1, -1.5, -1, -0.5])
    assert (stairs.finished, stairs.threshold(), stairs.threshold(2)) == (
        True,
        None,
        pytest.approx(10**-1.25),
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_a_script_runs_from_real_keys_and_resumes_after_a_kill(lab, study, mapped):
    from desktop import COMMAND, Sitting, xvfb

    study.write_text(STUDY.replace('"ratio": 1 / 1', '"accepted": True'))
    (lab / "rig.toml").write_text(RIG.replace("1280, 960", "320, 240"))
    options = ("--yes", "--unverified-timing")

    def answer(sitting, keys):
        sitting.pass_slides("instructions")
        for key in keys:
            sitting.wait_for("trial_start")
            while not (row := sitting.wait_for("trial", within_s=0.2)):
                sitting.key(key)
            assert row["seen"] == (key == "y")

    with xvfb((320, 240)) as env:
        with Sitting(
            env, lab / "run", study, "--rig=rig.toml", f"--map={mapped}", *options
        ) as first:
            answer(first, "yn")
        resume = ("sh", "-c", f'exec {COMMAND} resume "$2" {" ".join(options)}', "-")
        with Sitting(env, lab / "run", command=resume) as second:
            second.wait_for("resume")
            answer(second, "ny")
            status, _, result = second.finish()
    assert (status, result["trials"]["accepted"]) == (0, 4)
