"""Facts about Windows, macOS and Linux. `SYSTEM` holds those of this computer."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class System:
    """One operating system's fonts and settings, and its advice for error messages."""

    # ModernGL's keyword arguments for a context without a window.
    headless_options: dict[str, Any]
    font_folders: tuple[str, ...]
    # File names, in lower case.
    preferred_fonts: tuple[str, ...]
    # What to do if there is no display, OpenGL, sound, shaping of complex scripts or serial port.
    display_cure: str
    opengl_cure: str
    sound_cure: str
    shaping_cure: str
    port_cure: str
    # Whether pyglet gives a screen's size in points rather than pixels.
    screen_in_points: bool = False
    # How long a thread may keep the GIL from another during a run, for `sys.setswitchinterval`.
    # With Python's own 5 ms, a busy thread could hold up the frame thread or the gaze reader for
    # much of a frame. This is a tenth of that.
    switch_interval_s: float = 0.0005

    def font_files(self) -> list[Path]:
        """Return the installed fonts: the preferred first, then plain sans-serif, then the rest."""
        folders = [Path(os.path.expandvars(name)).expanduser() for name in self.font_folders]
        files = [
            file
            for folder in folders
            for file in folder.rglob("*")
            if file.suffix.lower() in (".ttf", ".ttc", ".otf")
        ]

        def rank(file: Path) -> tuple[bool, bool, int, str]:
            name = file.name.lower()
            # False sorts first. A plain face has a shorter name than its bold or italic.
            return name not in self.preferred_fonts, "sans" not in name, len(name), name

        return sorted(files, key=rank)


_LINUX = System(
    headless_options={"backend": "egl"},
    font_folders=(
        "/usr/share/fonts",
        "/usr/local/share/fonts",
        "~/.local/share/fonts",
        "~/.fonts",
    ),
    preferred_fonts=("dejavusans.ttf",),
    display_cure="Start it from an X11 (Xorg) desktop session, so that DISPLAY is set.",
    opengl_cure=(
        "Install the graphics card's driver, or Mesa "
        "(Debian, Ubuntu: apt install libgl1 libegl1 libglu1-mesa libgl1-mesa-dri)."
    ),
    sound_cure="Connect a speaker and install PortAudio (Debian, Ubuntu: libportaudio2).",
    shaping_cure="Install FriBiDi (Debian, Ubuntu: apt install libfribidi0).",
    port_cure="You must be in the group that owns the port (Debian, Ubuntu: dialout).",
)
_WINDOWS = System(
    headless_options={},
    font_folders=("%WINDIR%/Fonts", "%LOCALAPPDATA%/Microsoft/Windows/Fonts"),
    preferred_fonts=("arial.ttf", "segoeui.ttf"),
    display_cure="Start it from the desktop of the stimulus computer.",
    opengl_cure="Install the graphics card's own driver, and do not use Remote Desktop.",
    sound_cure="Connect a speaker and enable it in the sound settings.",
    shaping_cure="Put fribidi.dll in a folder on the PATH.",
    port_cure="The Device Manager shows its name under Ports.",
    # Windows waits for the GIL in whole ms. Less becomes 0, and the waiting thread spins.
    switch_interval_s=0.001,
)
_MACOS = System(
    headless_options={},
    font_folders=("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"),
    preferred_fonts=("arial.ttf", "helvetica.ttc"),
    display_cure="Start it from the desktop of the stimulus computer.",
    opengl_cure="Start it from a desktop session, not over SSH.",
    sound_cure="Connect a speaker and enable it in the sound settings.",
    shaping_cure="Install FriBiDi (brew install fribidi).",
    port_cure="Its name begins with /dev/cu.",
    screen_in_points=True,
)

SYSTEM = {"win32": _WINDOWS, "darwin": _MACOS}.get(sys.platform, _LINUX)
