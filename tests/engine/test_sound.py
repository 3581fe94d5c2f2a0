import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from blindspot_engine.engine.config.rig import SoundTable
from blindspot_engine.engine.errors import InputError
from blindspot_engine.engine.io.sound import Mixer, NoSoundError, SoundCard, beep, read_clip
from scripted import experiment

PLAY = """
import sys, time
from pathlib import Path
from blindspot_engine.engine.config.rig import SoundTable
from blindspot_engine.engine.io.sound import SoundCard
card = SoundCard(SoundTable(), {})
while not Path(sys.argv[1]).exists():
    time.sleep(0.001)
card.play("done")
enough = Path(sys.argv[1]).stat().st_size + 1_000_000
while Path(sys.argv[1]).stat().st_size < enough:
    time.sleep(0.001)
assert card.audible and card.api == "ALSA"
card._stream.abort()
assert not card.audible
card.close()
"""


def played(mixer, blocks):
    out = np.ones((blocks, 100, 2), np.float32)
    for block in out:
        mixer.fill(block, 100)
    return out.reshape(-1, 2)


def test_sounds_overlap_instead_of_cutting_each_other_off():
    mixer = Mixer({"voice": (np.full(1000, 0.5, np.float32), 8000)}, 8000, volume=0.5)
    mixer.play("voice")
    before = played(mixer, 2)
    mixer.play("click")
    expected = np.zeros(1200)
    expected[:1000] += 0.25
    expected[200:680] += 0.5 * beep(880, 0.06, 8000)
    out = np.vstack([before, played(mixer, 10)])
    np.testing.assert_allclose(out, np.column_stack([expected, expected]), atol=1e-6)


def test_beeps_start_and_end_without_a_click():
    wave = beep(587, 0.3, 48000)
    assert np.abs(wave[:24]).max() < 0.05 > np.abs(wave[-24:]).max()
    assert (len(wave), wave.max()) == (14400, pytest.approx(0.4, abs=0.001))


def test_a_labs_own_recording_keeps_its_pitch_and_length(tmp_path):
    tone = beep(440, 0.5, 22050)
    soundfile.write(tmp_path / "frage.flac", np.column_stack([tone, tone]), 22050)
    own = experiment(f"text.prompt_sound='{tmp_path / 'frage.flac'}'").sounds()["prompt"]
    mixer = Mixer({"prompt": read_clip(own)}, 48000, volume=1)
    mixer.play("prompt")
    out = played(mixer, 480)[:, 0]
    assert (np.abs(np.fft.rfft(out)).argmax(), out.nonzero()[0].max()) == (440, 23999)
    assert out.max() == pytest.approx(0.4, abs=0.01)


@pytest.mark.parametrize(("content", "words"), [(None, "cannot be read"), (b"text", "WAV, FLAC")])
def test_a_bad_recording_is_refused_before_the_run(tmp_path, content, words):
    if content:
        (tmp_path / "prompt.wav").write_bytes(content)
    with pytest.raises(InputError, match=words):
        experiment(f"text.prompt_sound='{tmp_path / 'prompt.wav'}'")


@pytest.mark.skipif(sys.platform != "linux", reason="needs ALSA's file device")
def test_a_real_stream_plays_the_beep(tmp_path):
    raw = tmp_path / "out.raw"
    (tmp_path / "alsa.conf").write_text(
        f'pcm.default {{ type file slave.pcm {{ type null }} file "{raw}" format raw }}'
    )
    env = os.environ | {"ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf")}
    subprocess.run([sys.executable, "-c", PLAY, raw], env=env, check=True, timeout=60)
    left = np.fromfile(raw, np.float32)[::2]
    start = left.nonzero()[0][0] - 1
    expected = 0.8 * beep(587, 0.3, 44100)
    np.testing.assert_allclose(left[start : start + len(expected)], expected, atol=1e-6)


class WindowsSound:
    """sounddevice 0.5 on Windows: each device under each host API, and MME's as the default."""

    PortAudioError = type("PortAudioError", (Exception,), {})
    APIS = ("MME", "Windows DirectSound", "Windows WASAPI")
    NAMES = ("Microphone (USB Audio)", "Speakers (Realtek Audio)", "Speakers (USB Audio)")

    def __init__(self, busy=()):
        self.busy = busy
        self.devices = [
            {"name": name, "hostapi": api, "default_samplerate": 48000.0}
            | {"max_output_channels": 2 * name.startswith("Speakers")}
            for api in range(3)
            for name in self.NAMES
        ]

    def query_hostapis(self, index=None):
        apis = tuple(
            {
                "name": name,
                "devices": [*range(3 * n, 3 * n + 3)],
                "default_output_device": 3 * n + 1,
            }
            for n, name in enumerate(self.APIS)
        )
        return apis if index is None else apis[index]

    def query_devices(self, device=None, kind=None):
        if isinstance(device, str):
            several = any(device in name for name in self.NAMES)
            raise ValueError("Multiple output devices found" if several else "No output device")
        return self.devices[1 if device is None else device] if kind else self.devices

    def OutputStream(self, rate_hz, device, **_):
        if device in self.busy:
            raise self.PortAudioError("Device unavailable")
        self.opened = 1 if device is None else device
        return SimpleNamespace(start=lambda: None, latency=0.01)


@pytest.mark.parametrize(
    ("wish", "busy", "opened", "api"),
    [
        (None, (), 7, "Windows WASAPI"),
        (None, (7,), 1, "MME"),
        ("USB", (), 8, "Windows WASAPI"),
        ("USB", (8, 2), 5, "Windows DirectSound"),
        ("usb mme", (), 2, "MME"),
        ("4", (), 4, "Windows DirectSound"),
    ],
)
def test_windows_plays_through_wasapi_if_it_can(monkeypatch, wish, busy, opened, api):
    monkeypatch.setitem(sys.modules, "sounddevice", system := WindowsSound(busy))
    card = SoundCard(SoundTable(device=wish), {})
    assert (system.opened, card.api) == (opened, api)


@pytest.mark.parametrize(("wish", "words"), [("Speakers", "Multiple"), ("HDMI", "No output")])
def test_no_other_device_is_guessed(monkeypatch, wish, words):
    monkeypatch.setitem(sys.modules, "sounddevice", WindowsSound())
    with pytest.raises(NoSoundError, match=words):
        SoundCard(SoundTable(device=wish), {})
