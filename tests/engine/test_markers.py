"""Markers, from `stage.present` to the bytes at the far end of a pseudo-terminal."""

import os
import select
import time
from contextlib import closing, suppress
from itertools import chain, pairwise

import pytest
from blindspot_engine import Disc
from blindspot_engine.analysis.markers import summarise_markers
from blindspot_engine.cli.main import main
from blindspot_engine.engine.clock import RealClock
from blindspot_engine.engine.config.rig import MarkersTable
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.io.markers import Marker, MarkerPort, Markers
from blindspot_engine.session.doctor import check_markers
from blindspot_engine.session.loading import load_rig
from click.testing import CliRunner
from scripted import FOUR_TRIALS, Person, run_procedure

termios = pytest.importorskip("termios")
DISC = Disc((0, 0), 10)
RIG = "[display]\nsize_px = [640, 480]\nsize_cm = [40, 30]\ndistance_cm = 57\nrefresh_hz = 60\n"
STUDY = "def procedure(stage):\n    yield from stage.present(duration_s=0.1, marker=9)\n"


class Cable:
    """The port is a link, so that once unplugged it names nobody else's terminal."""

    def __init__(self, path):
        self.path = path
        self.plug()

    def plug(self):
        self.far, self.near = os.openpty()
        self.path.symlink_to(os.ttyname(self.near))

    def close(self):
        with suppress(FileNotFoundError):
            self.path.unlink()
            os.close(self.far)
            os.close(self.near)

    def read(self):
        data = b""
        while select.select([self.far], [], [], 0.05)[0]:
            data += os.read(self.far, 4096)
        return data


class Line:
    def __init__(self, cable, delay_s=0, **keys):
        table = MarkersTable(port=str(cable.path), **keys)
        self.clock, self.events = RealClock(), []
        port = MarkerPort(table, self.clock, delay_s)
        self.markers = Markers(table, port, lambda event, **f: self.events.append((event, f)))

    def logged(self, kind):
        return [fields for event, fields in self.events if event == kind]

    def mark(self, code):
        """Send a code, and wait for its record."""
        count = len(self.logged("marker"))
        self.markers.send(code, count, self.clock.now_s())
        while len(self.logged("marker")) == count:
            time.sleep(0.005)
            self.markers.journal()
        return self.logged("marker")[-1]


@pytest.fixture
def cable(tmp_path):
    with closing(Cable(tmp_path / "box")) as made:
        yield made


@pytest.mark.parametrize(
    ("keys", "baud", "expected"),
    [
        ({}, 115200, b"\0\x0a\0\x0a\0\xff\0"),
        ({"baud": 19200}, 19200, b"\0\x0a\0\x0a\0\xff\0"),
        ({"kind": "triggerbox"}, 9600, b"\0\x0a\0\x0a\0\xff\0\xff"),
        ({"kind": "biosemi"}, 115200, b"\x0a\x0a\xff"),
        ({"kind": "mmbt-s"}, 9600, b"\0\x0a\0\x0a\0\xff\0"),
        ({"kind": "cedrus", "pulse_ms": 3}, 115200, b"mp\x03\0\0\0mh\x0a\0mh\x0a\0mh\xff\0"),
    ],
)
def test_each_box_gets_its_own_bytes(cable, keys, baud, expected):
    line = Line(cable, **keys)
    for code in (10, 10, 255):
        line.mark(code)
    line.markers.close()
    assert cable.read() == expected
    assert termios.tcgetattr(cable.near)[5] == getattr(termios, f"B{baud}")


def test_a_marker_waits_for_the_light_and_the_last_is_not_cut_off(cable):
    line = Line(cable, delay_s=0.03)
    line.markers.send(7, 12, flip_s := line.clock.now_s())
    line.markers.close()
    (record,) = line.logged("marker")
    assert (record["code"], record["frame"], record["t_s"]) == (7, 12, flip_s)
    assert record["sent_s"] >= flip_s + 0.03
    assert cable.read() == b"\0\x07\0"


def test_crowded_codes_are_spaced_or_given_up_and_told(cable):
    line = Line(cable, kind="biosemi")
    start_s = line.clock.now_s() + 0.2
    for frame in range(20):
        line.markers.send(5, frame, start_s + frame / 1000)
    line.markers.close()
    records = line.logged("marker")
    sent_s = [record["sent_s"] for record in records if not record["failure"]]
    assert [record["frame"] for record in records] == list(range(20))
    assert 0 < len(sent_s) < 20
    assert cable.read() == b"\x05" * len(sent_s)
    assert all(b - a > 0.008 for a, b in pairwise(sent_s))
    assert ["less than 10 ms apart" in w["text"] for w in line.logged("warning")].count(True) == 1


@pytest.mark.parametrize("trouble", ["unplugged", "blocked"])
def test_trouble_is_told_and_markers_go_on_when_it_ends(cable, trouble):
    line = Line(cable)
    assert line.mark(1)["sent_s"]
    assert cable.read() == b"\0\x01\0"
    cable.close() if trouble == "unplugged" else termios.tcflow(cable.near, termios.TCOOFF)
    lost = [line.mark(2), line.mark(3)]
    assert all(record["failure"] and record["sent_s"] is None for record in lost)
    assert ["not sent" in w["text"] for w in line.logged("warning")].count(True) == 1
    cable.plug() if trouble == "unplugged" else termios.tcflow(cable.near, termios.TCOON)
    while line.mark(4)["failure"]:
        time.sleep(0.05)
    line.markers.close()
    assert cable.read() == b"\0\x04\0"
    figures, warnings = summarise_markers(line.logged("marker"), load_rig("ling2021"))
    assert figures["sent"] == 2
    assert f"{figures['count'] - 2} of {figures['count']} markers were not sent" in warnings[0]


def test_a_write_that_hangs_holds_up_neither_frames_nor_the_end(cable, monkeypatch):
    port = MarkerPort(MarkersTable(port=str(cable.path)), RealClock(), 0)
    monkeypatch.setattr("serial.Serial.write", lambda *_: time.sleep(3600))
    monkeypatch.setattr("blindspot_engine.engine.io.markers._CLOSING_S", 0.05)
    for frame in range(3):
        port.send(Marker(1, frame, 0))
    assert port.settled() == []
    port.close()
    assert [bool(marker.failure) for marker in port.settled()] == [True] * 3


def test_a_port_that_is_in_use_is_refused(cable):
    table = MarkersTable(port=str(cable.path))
    assert check_markers(table).state == "ok"
    with closing(MarkerPort(table, RealClock(), 0)), pytest.raises(InputError, match="any other"):
        MarkerPort(table, RealClock(), 0)


def test_a_missing_port_stops_a_real_run_only(tmp_path):
    (tmp_path / "rig.toml").write_text(f'{RIG}[markers]\nport = "{tmp_path / "gone"}"\n')
    (tmp_path / "study.py").write_text(STUDY)
    study = [str(tmp_path / "study.py"), "--rig", str(tmp_path / "rig.toml")]
    run = ["run", *study, "--participant=p01", "--yes", "--out", str(tmp_path / "run")]
    checked, refused = CliRunner().invoke(main, ["check", *study]), CliRunner().invoke(main, run)
    assert (checked.exit_code, bool(refused.exit_code)) == (0, True)
    assert all("markers.port" in done.output for done in (checked, refused))
    assert not (tmp_path / "run").exists()
    assert check_markers(load_rig(study[-1]).markers).state == "FAILED"
    assert CliRunner().invoke(main, [*run, "--simulate", "--headless"]).exit_code == 0
    assert '"marker"' in (tmp_path / "run/journal.jsonl").read_text()


@pytest.mark.parametrize(("pulse_ms", "crowded"), [(5, False), (10, True)])
def test_with_no_port_markers_are_journalled_on_the_lit_frames(tmp_path, pulse_ms, crowded):
    def procedure(stage):
        yield from stage.present(DISC, duration_s=0.05)
        for _ in range(2):
            yield from stage.present(DISC, duration_s=1 / 85, marker=4)
        yield from stage.show()

    rig = ("rig.markers.port=x", f"rig.markers.pulse_ms={pulse_ms}")
    person = Person("photodiode=true", "script_folder=.", *rig)
    frames = run_procedure(person, tmp_path, procedure)
    lit = [n for n, scene in enumerate(person.scenes) if scene.overlay[-1].color == (255,) * 3]
    assert lit == [4, 5]
    assert [(m["frame"], m["t_s"], m["code"], m["sent_s"]) for m in person.logged("marker")] == [
        (n, pytest.approx(frames["t_s"][n]), 4, None) for n in lit
    ]
    assert bool(person.logged("warning")) == crowded


def test_a_box_in_the_rig_leaves_the_patch_of_a_map_lit(tmp_path):
    person = Person("rig.markers.port=x", *FOUR_TRIALS)
    person.run(tmp_path, chain(person.border(), person.trials(lambda target: False)))
    assert sum(scene.marked for scene in person.scenes) == 4 * 34
