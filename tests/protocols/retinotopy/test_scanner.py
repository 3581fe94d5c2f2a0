"""Scans on a virtual clock: triggers, late frames, the task, sequences, files in and out."""

import csv
import math

import numpy as np
import pytest
from blindspot_engine.engine.stimuli.shapes import Line
from blindspot_engine.protocols import report_of
from blindspot_engine.protocols.retinotopy.legacy import _SCAN_TYPES
from blindspot_engine.protocols.retinotopy.settings import TYPES
from blindspot_engine.session.loading import load
from scanning import BRIEF, scan
from scipy.stats import gamma
from scripted import Person

FRAME_S = 1 / 85


def in_scanner(*changes):
    return Person(*changes, protocol="retinotopy-wedge-cw")


def finish(person, *scripts):
    for script in scripts:
        yield from script
    yield from person.press("space", "space")


@pytest.mark.parametrize("timing", ["clock", "triggers"])
def test_late_frames_shift_nothing_in_five_minutes(tmp_path, timing):
    person = in_scanner("scan.cycles=12", f"scan.timing={timing}")
    result = person.run(tmp_path, finish(person, scan(person, stalls=0.005)))
    assert result["timing"]["late_frames"] > 100
    assert person.logged("scan_end")[0]["t_s"] - person.first_s == pytest.approx(300, abs=FRAME_S)
    frames = np.load(tmp_path / "frames.npy")
    for scene, frame in zip(person.scenes, frames, strict=True):
        if len(scene.stimuli) == 4 and not frame["late"]:
            wanted_deg = -15 * (frame["t_s"] + FRAME_S / 2 - person.first_s - 12)
            assert abs((scene.stimuli[1].sector.angle_deg - wanted_deg + 180) % 360 - 180) < 0.15
    assert result["scans"][0]["triggers"]["missed_volumes"] == []


@pytest.mark.slow
@pytest.mark.parametrize("tr_s", [2.002, 1.998])
@pytest.mark.parametrize("timing", ["clock", "triggers"])
def test_a_scanner_that_is_a_thousandth_off(tmp_path, timing, tr_s):
    person = in_scanner("scan.cycles=12", f"scan.timing={timing}")
    result = person.run(tmp_path, finish(person, scan(person, tr_s, missed={40})))
    onsets_s = [e["t_s"] - person.first_s for e in person.logged("block")[1:]]
    stretch = tr_s / 2 if timing == "triggers" else 1
    assert onsets_s == pytest.approx(stretch * (12 + 24 * np.arange(12)), abs=1.5 * FRAME_S)
    triggers = result["scans"][0]["triggers"]
    assert (triggers["missed_volumes"], triggers["count"] >= 149) == ([40], True)
    assert triggers["measured_tr_s"] == pytest.approx(tr_s, abs=5e-5)
    warnings = " ".join(result["warnings"])
    assert "(volume 41)" in warnings
    assert ("followed the scanner" if timing == "triggers" else "0.30 s apart") in warnings


@pytest.mark.parametrize(
    ("tr_s", "words"),
    [(1.55, "was 1.5"), (0.55, "was 0.5"), (4.05, "was 4.0"), (1000, "only the first trigger")],
)
def test_a_wrong_tr_is_reported(tmp_path, tr_s, words):
    person = in_scanner("scan.cycles=1", "fixation.probability=0")
    [warning] = person.run(tmp_path, finish(person, scan(person, tr_s)))["warnings"]
    assert words in warning


def test_a_scanner_that_was_started_too_soon_is_reported(tmp_path):
    person = in_scanner(*BRIEF)
    result = person.run(tmp_path, finish(person, person.press("5"), scan(person)))
    assert "did not begin at the first volume" in result["warnings"][0]
    assert "and 1 before it began" in person.text
    during = person.events[: person.events.index(person.logged("scan_end")[0])]
    assert "already running" in report_of(person.experiment).progress(during).note


@pytest.mark.parametrize("stray_s", [1.0, 16.9, 17.0, 17.5])
@pytest.mark.parametrize("timing", ["clock", "triggers"])
def test_a_stray_trigger_changes_nothing(tmp_path, timing, stray_s):
    person = in_scanner("scan.cycles=1", "fixation.probability=0", f"scan.timing={timing}")

    def stray():
        if 0 <= person.clock.now_s() - person.first_s - stray_s < FRAME_S:
            person.inputs.press("5")

    result = person.run(tmp_path, finish(person, scan(person, each_frame=stray)))
    [found], [warning] = result["scans"], result["warnings"]
    assert found["length_s"] == pytest.approx(36, abs=2 * FRAME_S)
    assert found["triggers"]["measured_tr_s"] == pytest.approx(2, abs=0.001)
    assert "1 triggers came between volumes" in warning


@pytest.mark.parametrize(("tr_s", "words", "volumes"), [(4, "apart", 9), (1.5, "followed", 18)])
def test_triggers_at_another_tr_are_followed_or_said_not_to_be(tmp_path, tr_s, words, volumes):
    person = in_scanner("scan.cycles=1", "fixation.probability=0", "scan.timing=triggers")
    assert words in person.run(tmp_path, finish(person, scan(person, tr_s)))["warnings"][-1]
    assert len(np.load(tmp_path / "scans" / "01_wedge-cw_apertures.npz")["t_s"]) == volumes


def test_a_brief_stimulus_is_in_the_apertures(tmp_path):
    person = in_scanner(*BRIEF, "scan.type=flicker-asymmetric", "scan.cycles=2")
    person.run(tmp_path, finish(person, scan(person)))
    saved = np.load(tmp_path / "scans" / "01_flicker-asymmetric_apertures.npz")
    assert saved["apertures"][:, 50, 80].tolist() == [1, 0, 0, 0] * 2


def test_drift_goes_on_from_where_it_stood():
    show = in_scanner("scan.type=drift-static-asymmetric").experiment.scan_show(0, 1)
    drifts = [show.stimuli(t_s, 0)[0].motion[0] for t_s in np.arange(12, 22, FRAME_S)]
    assert np.abs(np.diff(drifts)).max() == pytest.approx(0.2 * FRAME_S)


def test_repeats_of_a_scan_are_numbered(simulated, cli, lab):
    simulated(
        "retinotopy-wedge-cw",
        *BRIEF,
        'sequence=["wedge-cw", "bar", "wedge-cw"]',
        "scan.bar_directions_deg=[0]",
    )
    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    names = sorted(path.name.split("_")[2:4] for path in lab.glob("bids/*/*/func/*events.tsv"))
    assert names == [["task-bar", "run-1"], ["task-wedgecw", "run-1"], ["task-wedgecw", "run-2"]]


def test_two_runs_of_one_session_share_a_dataset(simulated, cli, lab):
    for name in "ab":
        simulated("retinotopy-wedge-cw", *BRIEF, f"scan.cycles={ord(name) - 96}", out=name)
        assert cli("export", name, "--format=bids", "--out=bids").exit_code == 0
    names = sorted(path.name for path in lab.glob("bids/*/*/func/*events.tsv"))
    assert [name.split("_")[-2] for name in names] == ["run-1", "run-2"]
    assert "exists" in cli("export", "b", "--format=bids", "--out=bids").stderr


@pytest.mark.parametrize(
    ("style", "color"), [("rotate", (0, 0, 0)), ("rotate_and_color", (255, 0, 0))]
)
def test_the_fixation_task_counts_hits_misses_and_false_alarms(tmp_path, style, color):
    person = in_scanner(*BRIEF, "fixation.probability=1", f"fixation.style={style}")
    turned, delays = [], iter([34, 51, 100, 34])

    def respond():
        cross = person.scenes[-1].stimuli[-1]
        if isinstance(cross, Line) and all(cross.reach_px):
            if not turned or turned[-1][0] < len(person.scenes) - 1:
                person.due = len(person.scenes) + next(delays)
            turned.append((len(person.scenes), cross.color))
        if len(person.scenes) == getattr(person, "due", 0):
            person.inputs.press("3")

    result = person.run(tmp_path, finish(person, scan(person, each_frame=respond)))
    assert result["scans"][0]["task"] == {
        "turns": 4,
        "hits": 3,
        "false_alarms": 1,
        "median_response_s": pytest.approx(0.4),
    }
    assert (len(turned), {own for _, own in turned}) == (pytest.approx(4 * 17, abs=2), {color})
    assert "You noticed 75%" in person.text
    charts = report_of(person.experiment).live_charts(person.events)
    assert charts[0].title == "3 of 4 targets, 1 false alarm"


def test_a_sequence_resumes_at_the_start_of_its_unfinished_scan(tmp_path):
    changes = *BRIEF, 'sequence=["wedge-ccw", {type="ring-expanding", period_s=4}, "flicker"]'
    first = in_scanner(*changes)
    first.run(tmp_path, (_ for part in (scan(first), scan(first, stop_s=3)) for _ in part))
    second = in_scanner(*changes)
    result = second.run(tmp_path, finish(second, scan(second), scan(second)), resume=True)
    assert [(s["type"], s["finished"], round(s["length_s"])) for s in result["scans"]] == [
        ("wedge-ccw", True, 8),
        ("ring-expanding", False, 2),
        ("ring-expanding", True, 4),
        ("flicker", True, 8),
    ]
    assert result["complete"]
    assert len(list((tmp_path / "scans").glob("*.npz"))) == 3


def test_the_operator_picks_and_abandons_scans(tmp_path):
    person = in_scanner(*BRIEF, "operator_picks=true")
    script = finish(
        person,
        person.press("down", "down", "space"),
        scan(person, stop_s=1),
        person.press("backspace", "space"),
        scan(person),
        person.press(*["up"] * 4),
    )
    result = person.run(tmp_path, script)
    found = [(scan["type"], scan["finished"]) for scan in result["scans"]]
    assert (found, result["complete"]) == (
        [("ring-expanding", False), ("ring-expanding", True)],
        True,
    )
    menus = [n for n, event in enumerate(person.events) if event.get("name") == "menu"]
    shown = report_of(person.experiment).progress(person.events[: menus[2] + 1])
    assert (shown.stage, "4 volumes of 2 s" in shown.note) == ("Choose: ring-expanding", True)


def test_voxels_driven_by_the_apertures_give_back_their_polar_angle(simulated, cli, lab):
    changes = 'sequence=["wedge-cw", "wedge-ccw"]', "scan.cycles=3", "rig.display.refresh_hz=30"
    result = simulated("retinotopy-wedge-cw", *changes)
    assert all(scan["aligned"] for scan in result["scans"])
    assert result["warnings"] == []
    rng, hrf = np.random.default_rng(0), gamma.pdf(np.arange(0, 30, 2), 6)
    angles, radii_deg = rng.uniform(-math.pi, math.pi, 200), rng.uniform(2, 10, 200)
    phases = []
    for file in sorted((lab / "run" / "scans").glob("*.npz")):
        saved = np.load(file)
        places = saved["x_deg"] + 1j * saved["y_deg"][:, None]
        fields = np.exp(-(abs(places[..., None] - radii_deg * np.exp(1j * angles)) ** 2) / 2)
        drive = np.tensordot(saved["apertures"], fields)
        bold = np.apply_along_axis(np.convolve, 0, drive, hrf)[6 : len(drive)]
        phases.append(np.exp(2j * math.pi * (saved["t_s"][6:] - 12) / 24) @ bold)
    # The two directions share the delay of the blood, and differ in the sign of the angle.
    delay = np.sqrt(phases[0] * phases[1])
    delay *= np.sign(delay.imag)
    assert np.degrees(abs(np.angle(phases[1] / delay / np.exp(1j * angles)))).max() < 3

    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    events = (
        lab / "bids/sub-simulated/ses-1/func/sub-simulated_ses-1_task-wedgeccw_run-1_events.tsv"
    )
    assert events.read_text() == (lab / "run/scans/02_wedge-ccw_events.tsv").read_text()
    rows = csv.DictReader(events.read_text().splitlines(), delimiter="\t")
    cycles = [float(row["onset"]) for row in rows if row["trial_type"] == "cycle"]
    assert cycles == pytest.approx([12, 36, 60], abs=1 / 30)


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("objects-a", "images.objects=empty", "has 0 images"),
        ("objects-a", "images.objects=nowhere", "cannot be read"),
        ("words-images", "images.faces=broken", "a.jpg cannot be read as an image"),
        ("wedge-cw", "scan.inner_radius_deg=13", "inner_radius_deg = 13, outer_radius_deg = 12"),
        ("drift-center-inner-outer", "scan.zone_borders_deg=[3, 2]", "larger than the one before"),
        ("motion-a", "background=black", "fixation.color would not show"),
        ("flicker", "scan.flicker_hz=50", "cannot show that"),
        ("flicker", "scan.flicker_hz=30", "42.5, 21.25"),
        ("wedge-cw", "scanner.trigger_keys='1'", 'both have "1"'),
        ("wedge-cw", "blind_spot.mask=true", "map goes together"),
        ("wedge-cw", 'sequence=["wedge"]', "wedge-cw"),
    ],
)
def test_check_refuses(cli, lab, name, change, words):
    (lab / "empty").mkdir()
    (lab / "broken").mkdir()
    (lab / "broken" / "a.jpg").write_text("no picture")
    done = cli("check", f"retinotopy-{name}", f"--set={change}")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr


def test_check_gives_length_and_volumes_and_warns_of_an_odd_period(cli):
    assert "252 s (4:12), 126 volumes" in cli("check", "retinotopy-wedge-cw").stdout
    done = cli("check", "retinotopy-wedge-cw", "--set=scanner.tr_s=1.7")
    assert (done.exit_code, "24 s is no multiple of the TR" in done.stderr) == (0, True)


PARAMETERS = """# A comment
scanDict = {'Tr': 1.5, 'preScanRest': 6, 'postScanRest': 3, 'period': 18, 'numCycles': 8.0,
    'flickFreq': 8, 'colorA': [1, 0, 0], 'colorB': [0, 0.5, 0], 'monitor': '7TPS', 'timeBase': 0,
    'fixationStyle': 2, 'numScans': 3, 'trigger': 5}
scanSeq = [0]*scanDict['numScans']
scanSeq[0]='full-field flickering checkerboard'
scanSeq[1]='cw wedge'
scanSeq[2]='motionA'
"""


def test_import_of_a_parameter_file(cli, lab):
    (lab / "params.py").write_text(PARAMETERS, "utf-16", newline="\r\n")
    done = cli("import", "params.py", "--out=new.toml")
    assert "Not carried over: monitor" in done.stderr
    settings = load("new.toml", "rig.toml", [], simulated=False).experiment.settings
    assert [(s.type, s.timing, s.post_rest_s, s.cycles) for s in settings.scans] == [
        ("flicker", "triggers", 3, 8),
        ("wedge-cw", "clock", 0, 8),
        ("motion-a", "clock", 3, 8),
    ]
    first = settings.scans[0]
    assert (first.flicker_hz, first.drift_hz, first.wedge_width_deg) == (8, 0.2, 45)
    assert first.flicker_colors == ((255, 0, 0), (0, 128, 0))
    assert (settings.scanner.tr_s, settings.scanner.trigger_keys) == (1.5, "5")
    assert "never guesses" in cli("run", "new.toml").stderr
    assert set(TYPES) - set(_SCAN_TYPES.values()) == {
        "bar",
        "flicker-wedges",
        "flicker-isoluminant",
    }


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("# A comment", "open('ran', 'w')", "line 1: expected scanDict"),
        ("1.5", "open('ran', 'w')", "line 2: expected scanDict"),
        ("cw wedge", "cw wegde", "Did you mean cw wedge?"),
        ("'numScans': 3", "'numScans': 4", "numScans is 4"),
        ("1.5", "[" * 5000, "not a parameter file"),
        ("18", "-18", "period_s = -18"),
    ],
    ids=range(6),
)
def test_a_parameter_file_is_never_run(cli, lab, old, new, words):
    (lab / "params.py").write_text(PARAMETERS.replace(old, new))
    done = cli("import", "params.py", "--out=new.toml")
    assert (done.exit_code, words in done.stderr) == (2, True), done.stderr
    assert not (lab / "ran").exists()
