"""A label is kept as it was typed, or refused with the advice to quote it."""

import pytest
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.recording.folder import protocol_toml
from blindspot_engine.session.loading import load
from places import RIG

HEAD = 'kind = "blindspot"\neye = "right"\nrig = "rig.toml"\n'


def settings(lab, protocol="", rig="", changes=()):
    (lab / "protocol.toml").write_text(HEAD + protocol)
    (lab / "rig.toml").write_text(rig + RIG)
    return load("protocol.toml", None, changes, simulated=True).experiment.settings


@pytest.mark.parametrize(
    "typed", ["7", "-7", "0", "1_01", "0x1F", "0o17", "0b01", "+1", "-0", "+0", "2026-03-01"]
)
def test_numbers_and_dates_are_kept_as_typed(lab, typed):
    rig = f"name = {typed}\nsound = {{device = {typed}}}"
    read = settings(lab, f"participant = {typed} # first\nsession={typed}", rig)
    assert {read.participant, read.session, read.rig.name, read.rig.sound.device} == {typed}
    assert settings(lab, changes=[f"rig.name={typed}"]).rig.name == typed


@pytest.mark.parametrize(
    "typed",
    [
        "1.10",
        "1e3",
        "1_0.5",
        "inf",
        "nan",
        "true",
        "True",
        "007",
        "1_",
        "12-3",
        "1a",
        "1,2",
        "P3",
        "10:30:00",
        "2026-03-01T10:30:00Z",
    ],
)
def test_anything_else_needs_quotes(lab, typed):
    for keys in ({"protocol": f"participant = {typed}"}, {"rig": f"name = {typed}"}):
        with pytest.raises(InputError, match='in "quotes"'):
            settings(lab, **keys)
    assert settings(lab, f'participant = "{typed}"').participant == typed


def test_a_number_stays_a_number_however_it_is_spelt(lab):
    keys = "seed = {}\nage = {}\nbackground = [{}, 0, 0]\n[border]\nround_trips = {}"
    spelt = settings(lab, keys.format("1_000", "+30", "0xFF", "+2"))
    assert protocol_toml(spelt) == protocol_toml(settings(lab, keys.format(1000, 30, 255, 2)))
