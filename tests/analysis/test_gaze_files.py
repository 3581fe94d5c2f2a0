"""Gaze files as trackers and their software write them."""

import csv
import gzip
import sys
import types

import numpy as np
import pytest
from blindspot_engine.analysis.movements.readers import text as reading_text
from blindspot_engine.analysis.movements.readers.lost import blank_lost_codes

TOUR_PX = [(640, 480), (830, 512), (704, 353), (481, 416), (608, 575), (767, 607)]
T_MS = np.arange(0, 6000, 2)
KNOTS_MS = [t for n in range(6) for t in (1000 * n + 36 * (n > 0), 1000 * n + 1000)]
PX = np.transpose([np.interp(T_MS, KNOTS_MS, np.repeat(axis, 2)) for axis in np.transpose(TOUR_PX)])
PX = np.round(PX + np.random.default_rng(0).normal(0, 0.3, PX.shape), 1)
SHUT = np.isin(T_MS // 100, (13, 33, 34, 44))
HEAD = (
    "MSG\t0 GAZE_COORDS 0.00 0.00 1279.00 959.00\nSTART\t0 \tRIGHT\tSAMPLES\nSAMPLES\tGAZE\tRIGHT\n"
)


def written(form, lost=None, px=PX, t_ms=T_MS):
    rows = zip(t_ms, px, SHUT & (lost is not None), strict=True)
    return "".join(form.format(t, *((lost, lost) if shut else at)) + "\n" for t, at, shut in rows)


def table(lost=None, px=PX, t_ms=T_MS):
    return "t_ms,x_px,y_px\n" + written("{},{},{}", lost, px, t_ms)


def samples(tail="\t...", lost=None, px=PX):
    return written("{}\t{:>7}\t{:>7}\t  900.0" + tail, lost, px)


ASC = HEAD + samples()
SGT = "#SimpleGazeTrackerDataFile\n#DATAFORMAT,T,X,Y,P\n#TRACKER_ORIGIN,BottomLeft\n" + 2 * (
    "#START_REC,2026,1,5,10,1,0\n"
    + written("{},{},{},130", "NOPUPIL", PX * (1, -1) + (0, 960))
    + "#STOP_REC\n"
)


@pytest.fixture
def events(cli, lab):
    def run(name, content, *options):
        if content is not None:
            (lab / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        (out := lab / "events.csv").unlink(missing_ok=True)
        done = cli("gaze", "events", name, "--rig=rig.toml", f"--out={out}", *options)
        done.rows = list(csv.DictReader(out.read_text().splitlines())) if out.exists() else []
        return done

    return run


def of(done, kind, *columns):
    return np.array([[float(r[c]) for c in columns] for r in done.rows if r["kind"] == kind])


def assert_tour(done, blinks=0, times=1):
    assert done.exit_code == 0, done.output
    ends_px = of(done, "saccade", "x_px", "y_px") * (1, -1) + (640, 480)
    np.testing.assert_allclose(np.sort(ends_px, 0), np.sort(TOUR_PX[1:] * times, 0), atol=12)
    assert len(of(done, "blink")) == blinks


@pytest.mark.parametrize("mark", ["0", "-1", "0.0001", "-32768", "100000000.0", ".", "NaN"])
def test_lost_gaze_however_it_is_written(events, mark):
    for done in events("a.csv", table(mark)), events("a.asc", HEAD + samples(lost=mark)):
        assert_tour(done, blinks=3)
        assert of(done, "blink", "onset_ms").ravel().tolist() == [1300, 3300, 4400]
        assert ("Taken as lost gaze" in done.stdout) == (mark not in (".", "NaN"))


def test_true_gaze_at_a_mark_is_kept():
    points = np.random.default_rng(0).normal(0, 1, (2000, 2)).round()
    assert (points == 0).all(axis=1).sum() > 100
    assert blank_lost_codes(points, 30, centred=True) == []
    points[500:560] = 0
    blank_lost_codes(points, 30, centred=True)
    assert np.isnan(points[500:560]).all()
    assert np.isnan(points[:, 0]).sum() < 65


FORMS = {
    "packed.asc.gz": gzip.compress(ASC.encode()),
    "remote.asc": samples("\t... \t 5000.0\t 3500.0\t  600.0 ............."),
    "velocity.asc": samples("\t    1.0\t   -2.0\t..."),
    "resolution.asc": HEAD + samples("\t    1.0\t   -2.0\t  31.80\t  31.80"),
    "no-flags.asc": samples(""),
    "message.asc": ASC.replace("\n2500\t", "\nMSG\t2499 Keys:\n1 = left, 2 = right\n2500\t"),
    "numbers.asc": ASC.replace("\n2500\t", "\nMSG\t2499 Places:\n2499 20 30 40\n2500\t"),
    "windows.asc": ASC.replace("\n", "\r\n").encode("utf-16"),
    "renamed.txt": ASC,
}


@pytest.mark.parametrize("piece", [1 << 20, 4001])
@pytest.mark.parametrize("name", FORMS)
def test_the_forms_of_an_asc(events, monkeypatch, name, piece):
    monkeypatch.setattr(reading_text, "_PIECE", piece)
    done = events(name, FORMS[name])
    assert_tour(done)
    assert ("3000 samples" in done.stdout, done.stderr) == (True, "")


@pytest.mark.parametrize("flags", ["\t.....", ""])
def test_two_eyes_without_headings(events, flags):
    assert_tour(events("a.asc", written("{0}\t{1}\t{2}\t900\t{1}\t{2}\t900" + flags)), times=2)


def test_recordings_with_clocks_of_their_own(events):
    assert_tour(events("a.asc", ASC + "END\t6000\n" + ASC), times=2)
    done = events("a.csv", SGT)
    assert_tour(done, blinks=6, times=2)
    assert "adding 7000 ms to recording 2" in done.stdout
    second = events("a.csv", SGT, "--recording=2", "--origin=center")
    assert_tour(second, blinks=3)
    assert of(second, "blink", "onset_ms")[0] == 1300


CASES = {
    "cut.asc": (ASC[:-20], 0, "last line is cut off"),
    "cut.csv": (table()[:-9], 0, "last line is cut off"),
    "cut.asc.gz": (gzip.compress(ASC.encode())[:-200], 0, "packed file is cut off"),
    "other.asc": (
        "MSG\t0 DISPLAY_COORDS 0 0 1023 767\n" + samples(px=(PX * 0.8).round(1)),
        0,
        "1023 x 767",
    ),
    "degrees.csv": (table(px=(PX - (640, 480)) / 31.8), None, "in pixels?"),
    "fractions.csv": (table(px=PX / (1280, 960)), None, "in pixels?"),
    "seconds.csv": (table(t_ms=T_MS / 1000), 2, "--time-unit"),
    "unknown.asc": (samples("\t1.0\t-2.0\t31.80\t31.80"), 2, "without -s and -nflags"),
    "pupil.asc": (ASC.replace("\tGAZE\t", "\tPUPIL\t"), 2, "not GAZE but PUPIL"),
    "broken.asc": (ASC.replace("\n2500\t", "\nMSG\t2499 a\n2500\t 1.0\t 2.0\tx"), 2, "line 1255"),
    "sheet.csv": (SGT.replace("\n2500,", "\n#DIV/0!,"), 2, "is not a number"),
    "names.csv": ("time,gx,gy\n1,2,3\n", 2, "--columns. It has: time, gx, gy"),
}


@pytest.mark.parametrize("name", CASES)
def test_what_is_doubtful_is_said(events, name):
    content, code, words = CASES[name]
    done = events(name, content)
    assert (done.exit_code, words in done.stderr) == (code or 0, True), done.output
    if code == 0:
        assert_tour(done)


def test_a_rig_in_millimetres(events, lab):
    (lab / "rig.toml").write_text((lab / "rig.toml").read_text().replace("40, 30", "400, 300"))
    assert "both in cm?" in events("a.csv", table()).stderr


def test_origin_leaves_the_original_tools_file_alone(events):
    form, centred = '{},"[{:.1f}, {:.1f}]"', (PX - (640, 480)) * (1, -1)
    content = "global_time,gaze\n" + written(form, 99999, centred, T_MS / 1000)
    for origin in ("top-left", "bottom-left", "center"):
        assert_tour(events("a.csv", content, f"--origin={origin}"), blinks=3)


def test_a_tobii_export(events):
    rows = [
        f"{1000 * t}\tEye Tracker\t{x / 1280:.5f}\t{y / 960:.5f}\t{'Invalid' if shut else 'Valid'}"
        + f"\n{1000 * t + 1}\tMouse\t\t\t" * (t % 100 == 0)
        for t, (x, y), shut in zip(T_MS.tolist(), PX, SHUT, strict=True)
    ]
    content = "\r\n".join(["Time [μs]\tSensor\tGaze X\tGaze Y\tValidity", *rows]).replace(".", ",")
    options = "--columns=Time [μs],Gaze X,Gaze Y", "--time-unit=us", "--units=fraction"
    done = events("a.tsv", content.encode("utf-16"), *options, "--valid=Validity=Valid")
    assert_tour(done, blinks=3)
    assert ("3000 samples" in done.stdout, done.stderr) == (True, "")
    assert '"validity" is not used' in events("a.tsv", None, *options).stderr


def test_a_table_in_degrees(events):
    done = events("a.csv", table(px=(PX - (640, 480)) * (1, -1) / 31.9), "--units=deg")
    assert_tour(done)


def test_the_size_limit_counts_unpacked_bytes(events, monkeypatch):
    monkeypatch.setattr(reading_text, "MAX_BYTES", 50_000)
    for name, content in (("a.asc", ASC), ("a.asc.gz", gzip.compress(ASC.encode()))):
        assert "larger than the limit" in events(name, content).stderr


def test_an_edf(events, monkeypatch):
    monkeypatch.setitem(sys.modules, "eyelinkio", None)
    assert 'edf2asc -sg "a.edf"' in events("a.edf", b"SR_RESEARCH").stderr
    # As eyelinkio 0.3.0 returns its own example files. A second recording starts at 2.5 s.
    messages = np.array([(2.499, b"!MODE RECORD CR 500")], [("stime", float), ("msg", "S40")])
    edf = {
        "info": {
            "eye": "LEFT_EYE",
            "sample_fields": ["xpos", "ypos"],
            "screen_coords": (1280, 960),
        },
        "times": T_MS / 1000,
        "samples": PX.T,
        "discrete": {"messages": messages},
    }
    monkeypatch.setitem(sys.modules, "eyelinkio", types.SimpleNamespace(read_edf=lambda _: edf))
    done = events("a.edf", None)
    assert_tour(done)
    assert of(done, "lost", "onset_ms").tolist() == [[2498]]
    assert "times count from its first sample" in done.stderr


def test_a_bids_export_gives_the_events_of_its_run(events, simulated, cli, lab):
    simulated("saccade-displacement", "target.repeats=1")
    assert cli("export", "run", "--format=bids", "--out=bids").exit_code == 0
    [physio] = lab.glob("bids/**/*_physio.tsv.gz")
    run, back = events("run", None), events(physio, None, "--origin=center")
    assert len(of(run, "saccade")) >= 3
    assert [row["kind"] for row in back.rows] == [row["kind"] for row in run.rows]
    for kind in ("fixation", "saccade"):
        columns = "onset_ms", "offset_ms", "x_px", "y_px"
        np.testing.assert_allclose(of(back, kind, *columns), of(run, kind, *columns), atol=0.02)
