"""Everything that differs between Windows, macOS and Linux."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class System:
    headless_options: dict[str, Any]
    font_folders: tuple[str, ...]
    preferred_fonts: tuple[str, ...]
    display_cure: str
    opengl_cure: str
    vsync_cure: str
    sound_cure: str
    shaping_cure: str
    # Whether pyglet gives a screen's size in points rather than pixels.
    screen_in_points: bool = False
    # The operator's letter keys by position, for layouts that give them no Latin name.
    unnamed_keys: dict[str, str] = field(default_factory=dict)

    def font_files(self) -> list[Path]:
        """Installed fonts: the preferred ones first, then plain sans-serif faces, then the rest."""
        folders = [Path(os.path.expandvars(name)).expanduser() for name in self.font_folders]
        files = [
            file
            for folder in folders
            for file in folder.rglob("*")
            if file.suffix.lower() in (".ttf", ".ttc", ".otf")
        ]

        def rank(file: Path) -> tuple[bool, bool, int, str]:
            name = file.name.lower()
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
    display_cure="Start it from a desktop session with X11 or XWayland, so that DISPLAY is set.",
    opengl_cure=(
        "Install the graphics card's driver, or Mesa "
        "(Debian, Ubuntu: apt install libgl1 libegl1 libglu1-mesa libgl1-mesa-dri)."
    ),
    vsync_cure=(
        "Switch on vertical sync in the graphics driver, unset vblank_mode and "
        "__GL_SYNC_TO_VBLANK, and use an X11 session on a real monitor."
    ),
    sound_cure="Connect a speaker and install PortAudio (Debian, Ubuntu: libportaudio2).",
    shaping_cure="Install FriBiDi (Debian, Ubuntu: apt install libfribidi0).",
    unnamed_keys={
        "user_key(1a)": "e",
        "user_key(1b)": "r",
        "user_key(20)": "o",
        "user_key(26)": "a",
        "user_key(27)": "s",
        "user_key(28)": "d",
        "user_key(36)": "c",
        "user_key(37)": "v",
    },
)
_WINDOWS = System(
    headless_options={},
    font_folders=("%WINDIR%/Fonts", "%LOCALAPPDATA%/Microsoft/Windows/Fonts"),
    preferred_fonts=("arial.ttf", "segoeui.ttf"),
    display_cure="Start it from the desktop of the stimulus computer.",
    opengl_cure="Install the graphics card's own driver, and do not use Remote Desktop.",
    vsync_cure=(
        "Run full screen (Windows gives a window no vertical sync), and set vertical sync "
        "to 'on' or 'application controlled' in the graphics driver."
    ),
    sound_cure="Connect a speaker and enable it in the sound settings.",
    shaping_cure="Put fribidi.dll in a folder on the PATH.",
)
_MACOS = System(
    headless_options={},
    font_folders=("/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"),
    preferred_fonts=("arial.ttf", "helvetica.ttc"),
    display_cure="Start it from the desktop of the stimulus computer.",
    opengl_cure="Start it from a desktop session, not over SSH.",
    vsync_cure="Run full screen, with mirroring off and a fixed refresh rate (not ProMotion).",
    sound_cure="Connect a speaker and enable it in the sound settings.",
    shaping_cure="Install FriBiDi (brew install fribidi).",
    screen_in_points=True,
)

# Ways of being asked to quit: a polite kill, a closed terminal, Ctrl+Break.
QUIT_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]

SYSTEM = {"win32": _WINDOWS, "darwin": _MACOS}.get(sys.platform, _LINUX)


def lower_priority() -> None:
    """Let every other process on this computer go first."""
    if sys.platform == "win32":
        import ctypes

        below_normal, this_process = 0x4000, ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)
    else:
        os.nice(19)
    if sys.platform == "linux":
        # Unlike a nice process, an idle one gives way at once and not at the end of its turn.
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def sync_folder(folder: Path) -> None:
    """Make new names in a folder outlast a power cut. Windows needs no such step, and has none."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def raised_priority() -> Iterator[bool]:
    """Put this thread, and those that it starts, before other programs. Yields whether it could."""
    if sys.platform == "win32":
        import ctypes

        kernel, timers, this_process = (
            ctypes.windll.kernel32,
            ctypes.windll.winmm,
            ctypes.c_void_p(-1),
        )
        before, high = kernel.GetPriorityClass(this_process), 0x80
        timers.timeBeginPeriod(1)
        try:
            yield bool(kernel.SetPriorityClass(this_process, high))
        finally:
            kernel.SetPriorityClass(this_process, before)
            timers.timeEndPeriod(1)
    elif sys.platform == "darwin":
        import ctypes

        user_interactive = 0x21
        yield ctypes.CDLL(None).pthread_set_qos_class_self_np(user_interactive, 0) == 0
    else:
        # Not the real-time class: a stuck run must not lock the operator out.
        before = os.getpriority(os.PRIO_PROCESS, 0)
        with suppress(PermissionError):
            os.setpriority(os.PRIO_PROCESS, 0, min(before, -15))
        try:
            yield os.getpriority(os.PRIO_PROCESS, 0) < 0
        finally:
            os.setpriority(os.PRIO_PROCESS, 0, before)


def event_pump(window: Any) -> Callable[[], None]:
    """Dispatches a pyglet window's events. On X11, asking for any first is far cheaper."""
    display = getattr(window, "_x_display", None)
    if display is None:
        return lambda: window.dispatch_events()
    import ctypes

    # A PyDLL keeps the GIL, and this call does not wait.
    pending = ctypes.PyDLL("libX11.so.6").XPending
    pending.argtypes = [ctypes.c_void_p]
    address = ctypes.cast(display, ctypes.c_void_p)

    def pump() -> None:
        if pending(address) or window._event_queue:
            # The window takes only its own events. The rest would count as pending for ever.
            window.display.select()
            window.dispatch_events()

    return pump
