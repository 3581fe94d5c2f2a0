"""Plays beeps and recorded sounds, mixed into one stream that stays open for the whole run."""

import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..config.rig import SoundTable
from ..errors import InputError
from ..system import SYSTEM

# Samples from -1 to 1. A sound is mono, of shape (samples,).
Wave = NDArray[np.float32]
# A recorded sound, and its sample rate in Hz.
Clip = tuple[Wave, int]
# How sounddevice is told a device: by its number, by a part of its name, or None for the default.
_Device = int | str | None

MAX_CLIP_S = 60
# Name: (pitch in Hz, length in s). The 0.3 s of "done" is the original tool's.
BEEPS = {"click": (880, 0.06), "done": (587, 0.3), "error": (220, 0.3)}
_BEEP_AMPLITUDE = 0.4
_RAMP_S = 0.005
# Windows lists a device under each of its host APIs. The default, MME, can be 500 ms late.
_LOW_LATENCY_API = "Windows WASAPI"


class Speaker(Protocol):
    """Where a run's sounds go."""

    @property
    def audible(self) -> bool:
        """Whether a sound would be heard just now."""

    def play(self, sound: str) -> None:
        """Start the beep or clip of this name, without waiting for it."""


class Silence:
    """A `Speaker` for a run without sound."""

    audible = False

    def play(self, sound: str) -> None:
        pass


class NoSoundError(Exception):
    """No stream could be opened. The message says why and what to do."""


def beep(pitch_hz: float, length_s: float, rate_hz: int) -> Wave:
    """Return a pure tone with a short linear ramp at each end."""
    t_s = np.arange(round(length_s * rate_hz)) / rate_hz
    ramp = np.minimum(1, np.minimum(t_s, t_s[::-1]) / _RAMP_S)
    return (_BEEP_AMPLITUDE * ramp * np.sin(2 * np.pi * pitch_hz * t_s)).astype(np.float32)


def read_clip(path: Path) -> Clip:
    """Read a sound file, and return its samples mixed down to mono, with their rate."""
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as clip:
            if not 0 < clip.frames <= MAX_CLIP_S * clip.samplerate:
                raise InputError(f"{path}: expected a sound of up to {MAX_CLIP_S} s.")
            return clip.read(dtype="float32", always_2d=True).mean(axis=1), clip.samplerate
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except soundfile.SoundFileError:
        raise InputError(f"{path}: expected a WAV, FLAC, OGG or MP3 file.") from None


def resample(wave: Wave, from_hz: int, to_hz: int) -> Wave:
    """Return the sound at another sample rate, by cutting or padding its spectrum."""
    length = max(1, round(len(wave) * to_hz / from_hz))
    return (np.fft.irfft(np.fft.rfft(wave), length) * length / len(wave)).astype(np.float32)


class Mixer:
    """Sums whatever is playing. `play` and `fill` may run on different threads."""

    def __init__(self, clips: Mapping[str, Clip], rate_hz: int, volume: float) -> None:
        """Prepare the beeps and the clips at the stream's rate. A clip may replace a beep."""
        waves = {}
        for name, (pitch_hz, length_s) in BEEPS.items():
            waves[name] = beep(pitch_hz, length_s, rate_hz)
        for name, (wave, clip_rate_hz) in clips.items():
            waves[name] = resample(wave, clip_rate_hz, rate_hz)
        self._waves = {name: wave * np.float32(volume) for name, wave in waves.items()}
        # From `play` to `fill`.
        self._starting: deque[Wave] = deque()
        # What is left of each sound that has begun.
        self._playing: list[Wave] = []

    def play(self, sound: str) -> None:
        self._starting.append(self._waves[sound])

    def fill(self, out: Wave, frames: int, *_time_and_status: object) -> None:
        """Write the next samples into `out`, of shape (frames, channels). The stream calls this."""
        while self._starting:
            self._playing.append(self._starting.popleft())
        out.fill(0)
        for wave in self._playing:
            out[: len(wave)] += wave[:frames, None]
        np.clip(out, -1, 1, out=out)
        self._playing = [wave[frames:] for wave in self._playing if len(wave) > frames]


def _devices_to_try(sounddevice: ModuleType, wanted: str | None) -> list[_Device]:
    """Return the ways to open the rig's `sound.device`, with that of the lowest latency first.

    There is a choice only on Windows. Elsewhere sounddevice is left to find the device.
    """
    if wanted and wanted.isdecimal():
        return [int(wanted)]
    apis = sorted(sounddevice.query_hostapis(), key=lambda api: api["name"] != _LOW_LATENCY_API)
    if not apis or apis[0]["name"] != _LOW_LATENCY_API:
        return [wanted]
    if not wanted:
        default = apis[0]["default_output_device"]
        # A negative number means that this API has no default device.
        return [default, None] if default >= 0 else [None]
    devices = sounddevice.query_devices()
    found: list[_Device] = []
    for api in apis:
        outputs = {
            number: devices[number]["name"]
            for number in api["devices"]
            if devices[number]["max_output_channels"]
        }
        matches = _matching_outputs(wanted, outputs, api["name"])
        if len(matches) == 1:
            found += matches
        elif matches and not found:
            # The name fits several devices, which sounddevice's error will list.
            break
    return found or [wanted]


def _matching_outputs(wanted: str, names_by_number: dict[int, str], api_name: str) -> list[int]:
    """Return the numbers of the devices that a name fits, by the rule that sounddevice uses.

    Its words must come in order in the device's name and then the API's. An exact name wins.
    """
    pattern = re.compile(".*".join(map(re.escape, wanted.split())), re.IGNORECASE)
    matches = [
        number for number, name in names_by_number.items() if pattern.search(f"{name}, {api_name}")
    ]
    exact = [number for number in matches if names_by_number[number].lower() == wanted.lower()]
    return exact or matches


class SoundCard:
    """A `Speaker` with an open stream to the rig's device. Raises `NoSoundError` if there is none.

    Attributes:
        api: The host API that plays, such as "Windows WASAPI" or "ALSA".
        latency_s: The output latency that the driver reports.
    """

    def __init__(self, table: SoundTable, clips: Mapping[str, Clip]) -> None:
        try:
            import sounddevice
        except OSError as error:
            raise NoSoundError(f"{error}. {SYSTEM.sound_cure}") from None
        for device in _devices_to_try(sounddevice, table.device):
            try:
                self._open(sounddevice, device, clips, table.volume)
                return
            except (sounddevice.PortAudioError, ValueError) as error:
                failure = str(error)
        if not table.device:
            raise NoSoundError(f"no device. {SYSTEM.sound_cure}")
        raise NoSoundError(
            f"{failure}. `python -m sounddevice` lists the devices for sound.device in the rig."
        )

    def _open(
        self, sounddevice: ModuleType, device: _Device, clips: Mapping[str, Clip], volume: float
    ) -> None:
        """Start a stream at the device's own sample rate, fed by a new mixer."""
        info = sounddevice.query_devices(device, "output")
        rate_hz = round(info["default_samplerate"])
        self._mixer = Mixer(clips, rate_hz, volume)
        self._stream = sounddevice.OutputStream(
            rate_hz,
            device=device,
            channels=min(2, info["max_output_channels"]),
            dtype="float32",
            latency="low",
            callback=self._mixer.fill,
        )
        try:
            self._stream.start()
        except BaseException:
            self._stream.close()
            raise
        self.api: str = sounddevice.query_hostapis(info["hostapi"])["name"]
        self.latency_s = float(self._stream.latency)

    @property
    def audible(self) -> bool:
        # A stream whose device was unplugged stops without telling anyone.
        return bool(self._stream.active)

    def play(self, sound: str) -> None:
        self._mixer.play(sound)

    def close(self) -> None:
        self._stream.close()
