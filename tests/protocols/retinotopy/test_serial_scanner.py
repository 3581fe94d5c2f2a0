"""The accidents of a scanner suite, with triggers and buttons that come through a serial port."""

from contextlib import closing
from functools import partial

import pytest
import scripted
from blindspot_engine.engine.io.button_box import ButtonBox
from blindspot_engine.engine.loop.devices import Devices
from cable import Cable, until

SHORT = ("scanner.tr_s=1", "scan.pre_rest_s=0", "scan.cycles=1", "scan.period_s=6")
# A trigger and a button.
BYTES = {
    "characters": (b"5", b"1"),
    "forp": (b"\x10\0", b"\1\0"),
    "syncbox": (b"s", b"a"),
    "cedrus": (b"k\xb0\0\0\0\0k\xa0\0\0\0\0", b"k\x30\0\0\0\0k\x20\0\0\0\0"),
}


@pytest.fixture
def scan(tmp_path, monkeypatch):
    """Sends bytes at times from the ready slide's button. None pulls the cable."""

    def run(sent, *changes, kind="characters", button=None, focused=True):
        table = (f'rig.box.port="{cable.name}"', f"rig.box.kind={kind}")
        person = scripted.Person(*SHORT, *table, *changes, protocol="retinotopy-wedge-cw")

        def script():
            yield from person.wait(2)
            yield from person.press("space")
            yield from person.wait(2)
            person.inputs.set_focus(focused=focused)
            person.start_s = person.clock.now_s()
            for t_s, data in [(0, button or BYTES[kind][1]), *sent]:
                while person.clock.now_s() < person.start_s + t_s - 1e-6:
                    yield
                if data:
                    cable.send_to(box, data, 2 * len(data) if kind == "characters" else 2)
                else:
                    cable.close()
                    until(lambda: box._news)
            while person.clock.now_s() < person.start_s + 12:
                yield
            yield from person.press("space")
            yield from person.wait(100)

        with closing(ButtonBox(person.experiment.settings.rig.box, person.clock)) as box:
            monkeypatch.setattr(scripted, "Devices", partial(Devices, box=box))
            result = person.run(tmp_path / "run", script())
        [found] = result["scans"]
        zero_s = person.logged("scan_start")[0]["zero_s"] - person.start_s
        return pytest.approx(zero_s, abs=0.012), found, " ".join(result["warnings"]), person

    (tmp_path / "run").mkdir()
    with closing(Cable(tmp_path)) as cable:
        yield run


def triggers(count, first_s=1, data=b"5"):
    return [(first_s + n, data) for n in range(count)]


@pytest.mark.parametrize("kind", BYTES)
def test_each_kind_of_box_runs_a_scan(scan, kind):
    zero_s, found, warnings, _ = scan(triggers(6, data=BYTES[kind][0]), kind=kind)
    assert (zero_s, found["aligned"], found["triggers"]["count"], warnings) == (1, True, 6, "")


def test_dummy_volumes(scan):
    zero_s, found, warnings, _ = scan(triggers(9), "scanner.dummy_volumes=3")
    assert (zero_s, found["aligned"], warnings) == (4, True, "")


def test_triggers_after_the_end_are_reported(scan):
    _, found, warnings, _ = scan(triggers(9))
    assert not found["aligned"]
    assert "3 triggers came after the end" in warnings


def test_a_trigger_at_once_starts_the_scan(scan):
    zero_s, found, warnings, _ = scan(triggers(6, first_s=0))
    assert (zero_s, found["aligned"], warnings) == (0, True, "")


def test_the_first_trigger_may_have_been_lost(scan):
    _, found, warnings, _ = scan(triggers(5))
    assert not found["aligned"]
    assert "first trigger" in warnings
    assert "one TR" in warnings


def test_a_false_start(scan):
    _, found, warnings, _ = scan([(1, b"t"), *triggers(6, first_s=2.5)])
    assert not found["aligned"]
    assert "stray" in warnings
    assert found["triggers"]["false_start_s"] == pytest.approx(1.5, abs=0.02)


def test_a_port_needs_no_focus(scan):
    zero_s, found, _, _ = scan(triggers(6), focused=False)
    assert (zero_s, found["aligned"]) == (1, True)


def test_a_button_that_sends_e_and_a_trigger_that_is_plus(scan):
    keys = ('scanner.response_keys="bygre"', 'scanner.trigger_keys="+"')
    sent = [(0.5, b"e\x1b\x08 "), *triggers(6, data=b"+")]
    zero_s, found, warnings, _ = scan(sent, *keys, button=b"e")
    assert (zero_s, found["aligned"], warnings) == (1, True, "")


def test_a_pulled_cable_is_told_at_once_and_the_scan_goes_on(scan):
    _, found, warnings, person = scan([*triggers(3), (3.5, None)])
    notice = next(e for e in person.logged("notice") if "disconnected" in e["text"])
    assert notice["t_s"] - person.start_s == pytest.approx(3.5, abs=0.02)
    assert not found["aligned"]
    assert "was disconnected" in warnings
