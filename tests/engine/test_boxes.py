"""Triggers and buttons through a pseudo-terminal.

No box was at hand. The bytes follow what the drivers psychopy-curdes (fORP) and pyxid2 (Cedrus)
and a port of NordicNeuroLab's driver (SyncBox) expect.
"""

import os
import select
import time
from contextlib import ExitStack, closing

import pytest
from blindspot_engine.calibration.box_check import ReceivedKeys
from blindspot_engine.engine.clock import RealClock
from blindspot_engine.engine.config.rig import BoxTable
from blindspot_engine.engine.frame import KeyEvent
from blindspot_engine.engine.io.button_box import ButtonBox, decoder_of
from blindspot_engine.engine.io.inputs import Inputs, KeyChange
from blindspot_engine.engine.io.markers import Marker
from blindspot_engine.session.box_check import write_box
from blindspot_engine.session.devices import open_ports
from blindspot_engine.session.loading import load, load_rig
from cable import Cable, until
from places import RIG


@pytest.fixture
def cable(tmp_path):
    with closing(Cable(tmp_path)) as cable:
        yield cable


def decoded(kind, *chunks, **keys):
    decoder = decoder_of(BoxTable(port="COM3", kind=kind, **keys))
    return " ".join("-+"[down] + key for chunk in chunks for key, down in decoder.feed(chunk))


def test_each_kind_of_box():
    assert decoded("characters", b"5T\r\n+") == "+5 -5 +t -t +plus -plus"
    assert decoded("characters", b" ", trigger_keys=" ") == "+trigger -trigger"
    assert decoded("syncbox", b"CSsaD") == "+trigger -trigger +a -a"
    assert decoded("forp", bytes([0, 16, 16]), bytes([20, 4, 0])) == "+trigger +3 -trigger -3"
    # A packet in two parts, after half of another, with a `k` in its time.
    assert decoded("cedrus", b"\1\2k\x50k", b"\0\0\0k\x40\0\0\0\0") == "+2 -2"
    assert decoded("cedrus", b"k\x10\0\0\0\0k\x33\0\0\0\0") == "+8 +input3_1"


@pytest.mark.parametrize("kind", ["characters", "forp", "cedrus", "syncbox"])
def test_no_byte_is_a_key_of_the_operators(kind):
    names = {key[1:] for key in decoded(kind, *(b"k%c\0\0\0\0" % n for n in range(256))).split()}
    assert names
    assert not names & {"escape", "backspace", "space", "e", "return", "enter"}


def test_a_button_keeps_its_time_and_needs_no_focus():
    clock = RealClock(10)
    inputs = Inputs((100, 100), clock)
    inputs.press("x", age_s=0)
    inputs.receive(KeyChange("1", pressed=True, t_s=9.5))
    inputs.set_focus(focused=False)
    keys, _, _, changes = inputs.take()
    assert (keys, changes[0].t_s, inputs.held) == (("1", "x"), 9.5, {"1"})


def test_a_pulled_cable_is_told_and_reopened_with_the_markers_on_it(cable, lab):
    tables = "".join(f'[{t}]\nport = "{cable.name}"\nkind = "cedrus"\n' for t in ("box", "markers"))
    (lab / "rig.toml").write_text(RIG + tables)
    clock, inputs, told = RealClock(), Inputs((100, 100)), []

    def deliver():
        box.deliver(inputs, lambda event, text, **_: told.append((event, text)))

    def received(count):
        data = b""
        while len(data) < count and select.select([cable.end], [], [], 10)[0]:
            data += os.read(cable.end, count - len(data))
        return data

    with ExitStack() as stack:
        markers, box = open_ports(load_rig("rig.toml"), clock, stack)
        assert received(6) == b"mp\5\0\0\0"
        cable.send(b"k\x30\0\0\0\0")
        until(lambda: deliver() or inputs.held == {"1"})
        cable.close()
        until(lambda: deliver() or told)
        assert [event for event, _ in told] == ["notice", "warning"]
        assert "is disconnected" in told[0][1]
        assert inputs.take()[3][-1].assumed
        cable.plug_in()
        until(lambda: deliver() or len(told) == 4)
        markers.send(Marker(7, 1, clock.now_s()))
        assert received(10) == b"mp\5\0\0\0mh\7\0"
        cable.send(b"k\x50\0\0\0\0")
        until(lambda: deliver() or inputs.held == {"2"})


def test_a_key_has_the_time_it_arrived_and_old_ones_are_dropped(cable):
    clock, inputs = RealClock(), Inputs((100, 100))
    cable.send(b"1")
    with closing(ButtonBox(BoxTable(port=cable.name), clock)) as box:
        cable.send_to(box, b"2")
        box.discard()
        before_s = clock.now_s()
        cable.send_to(box, b"3")
        after_s = clock.now_s()
        time.sleep(0.01)
        box.deliver(inputs, print)
    keys, _, _, changes = inputs.take()
    assert keys == ("3",)
    assert before_s < changes[0].t_s < after_s


def test_a_missing_port_stops_the_run_before_it_starts(cli, lab):
    (lab / "rig.toml").write_text(f'{RIG}[box]\nport = "{lab}/none"\n')
    done = cli("run", "protocol.toml", "--participant=p01", "--session=1", "--out=run")
    assert done.exit_code
    assert "box.port" in done.output
    assert not (lab / "run").exists()


@pytest.mark.parametrize(
    ("box", "changes", "keys"),
    [
        ('trigger_keys = "1"', [], ("1", "234bygr")),
        ('trigger_keys = "1"\nresponse_keys = "67"', ['scanner.trigger_keys="s"'], ("s", "67")),
        ('trigger_keys = "<f1>"\nresponse_keys = "1f"', [], ("<f1>", "1f")),
        ('port = "COM3"\ntrigger_keys = "\\u0001"', [], ("<trigger>", "1234bygr")),
        ('port = "COM3"\nkind = "syncbox"', [], ("5t", "abcd")),
    ],
)
def test_retinotopy_takes_the_rigs_keys(lab, box, changes, keys):
    (lab / "rig.toml").write_text(f"{RIG}[box]\n{box}\n")
    scanner = load(
        "retinotopy-bar", "rig.toml", changes, simulated=True
    ).experiment.settings.scanner
    assert (scanner.trigger_keys, scanner.response_keys) == keys


def test_what_doctor_heard_goes_into_the_rig_file(lab):
    def presses(*names):
        return [KeyEvent(name, 2.0 * n) for n, name in enumerate(names)]

    heard = ReceivedKeys(presses("x", "plus", "plus"), presses("b", "plus", "box_e", "b", "byte_1"))
    assert heard.keys() == {"trigger_keys": "+", "response_keys": "be"}
    assert "2.000 s" in heard.summary()[1]
    assert "byte_1" in heard.summary()[-1]
    assert ReceivedKeys(presses("x")).keys() == {}
    assert ReceivedKeys(presses("f5", "f5")).keys() == {"trigger_keys": "<f5>"}
    before = f'# 3T\n[box] # left\ntrigger_keys = "5" # old\n{RIG}'
    (lab / "rig.toml").write_text(before)
    write_box(lab / "rig.toml", heard.keys())
    after = (lab / "rig.toml").read_text()
    assert after.replace('response_keys = "be"\n', "") == before.replace('"5"', '"+"')
