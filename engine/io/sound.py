"""Sound: one open stream that mixes beeps and recordings."""

import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..config.rig import SoundTable
from ..errors import InputError
from ..system import SYSTEM

Wave = NDArray[np.float32]

MAX_CLIP_S = 60
# Name: (pitch in Hz, length in s). The 0.3 s of "done" is the original tool's.
BEEPS = {"click": (880, 0.06), "done": (587, 0.3), "error": (220, 0.3)}
_RAMP_S = 0.005
# Windows lists a device under each of its host APIs. The default, MME, can be 500 ms late.
_QUICK_API = "Windows WASAPI"


class Speaker(Protocol):
    @property
    def audible(self) -> bool: ...

    def play(self, sound: str) -> None: ...


class Silence:
    audible = False

    def play(self, sound: str) -> None:
        pass


class NoSoundError(Exception):
    """No stream could be opened. The message says why and what to do."""


def beep(pitch_hz: float, length_s: float, rate_hz: int) -> Wave:
    t_s = np.arange(round(length_s * rate_hz)) / rate_hz
    ramp = np.minimum(1, np.minimum(t_s, t_s[::-1]) / _RAMP_S)
    return (0.4 * ramp * np.sin(2 * np.pi * pitch_hz * t_s)).astype(np.float32)


def read_clip(path: Path) -> tuple[Wave, int]:
    """A sound file as mono samples, with their rate."""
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
    length = max(1, round(len(wave) * to_hz / from_hz))
    return (np.fft.irfft(np.fft.rfft(wave), length) * length / len(wave)).astype(np.float32)


class Mixer:
    """Sums whatever is playing. `play` and `fill` may run on different threads."""

    def __init__(self, clips: Mapping[str, tuple[Wave, int]], rate_hz: int, volume: float) -> None:
        waves = {name: beep(*shape, rate_hz) for name, shape in BEEPS.items()}
        waves |= {name: resample(*clip, rate_hz) for name, clip in clips.items()}
        self._waves = {name: wave * np.float32(volume) for name, wave in waves.items()}
        self._starting: deque[Wave] = deque()
        self._playing: list[Wave] = []

    def play(self, sound: str) -> None:
        self._starting.append(self._waves[sound])

    def fill(self, out: Wave, frames: int, *_: Any) -> None:
        """The stream's callback; `out` has shape (frames, channels)."""
        while self._starting:
            self._playing.append(self._starting.popleft())
        out.fill(0)
        for wave in self._playing:
            out[: len(wave)] += wave[:frames, None]
        np.clip(out, -1, 1, out=out)
        self._playing = [wave[frames:] for wave in self._playing if len(wave) > frames]


def _outputs(sounddevice: Any, wish: str | None) -> list[int | str | None]:
    """The ways to the device that the rig names, in the order in which to try them."""
    if wish and wish.isdecimal():
        return [int(wish)]
    apis = sorted(sounddevice.query_hostapis(), key=lambda api: api["name"] != _QUICK_API)
    if not apis or apis[0]["name"] != _QUICK_API:
        return [wish]
    if not wish:
        default = apis[0]["default_output_device"]
        return [default, None] if default >= 0 else [None]
    # As sounddevice matches: the words in their order, in the device's name and then the API's.
    pattern = re.compile(".*".join(map(re.escape, wish.split())), re.IGNORECASE)
    devices = sounddevice.query_devices()
    found: list[int | str | None] = []
    for api in apis:
        names = {n: devices[n]["name"] for n in api["devices"] if devices[n]["max_output_channels"]}
        matches = [n for n, name in names.items() if pattern.search(f"{name}, {api['name']}")]
        matches = [n for n in matches if names[n].lower() == wish.lower()] or matches
        if len(matches) == 1:
            found += matches
        elif matches and not found:
            # Several devices, which sounddevice's error will list.
            break
    return found or [wish]


class SoundCard:
    """`api` names the host API that plays, such as "Windows WASAPI" or "ALSA"."""

    def __init__(self, table: SoundTable, clips: Mapping[str, tuple[Wave, int]]) -> None:
        try:
            import sounddevice
        except OSError as error:
            raise NoSoundError(f"{error}. {SYSTEM.sound_cure}") from None
        for device in _outputs(sounddevice, table.device):
            try:
                self._open(sounddevice, device, clips, table.volume)
                return
            except (sounddevice.PortAudioError, ValueError) as error:
                failure = str(error)
        cure = "`python -m sounddevice` lists the devices for sound.device in the rig."
        raise NoSoundError(
            f"{failure}. {cure}" if table.device else f"no device. {SYSTEM.sound_cure}"
        )

    def _open(
        self,
        sounddevice: Any,
        device: int | str | None,
        clips: Mapping[str, tuple[Wave, int]],
        volume: float,
    ) -> None:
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
