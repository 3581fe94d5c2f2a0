"""The display check before a run: what is wrong with the display, and what cannot be known."""

from dataclasses import dataclass
from typing import Protocol

from ..engine.clock import Clock
from ..engine.config.rig import DisplayTable
from ..engine.display.swaps import Swaps
from ..engine.loop.devices import Display
from ..engine.system.compositor import CURES, Desktop
from .refresh import Refresh, measure_refresh

RATE_TOLERANCE = 0.01
_ATTEMPTS = 3
_MANY_MISSED = 0.1
PHOTODIODE = (
    "To find out, set photodiode = true and record the patch with a photodiode, as the manual's "
    "page on frame timing describes."
)


class Screen(Display, Protocol):
    swaps: Swaps
    desktop: Desktop
    screen_px: tuple[int, int]

    @property
    def size_px(self) -> tuple[int, int]: ...

    def use_driver_stamps(self) -> bool: ...

    def pace_in_software(self) -> None: ...


@dataclass(frozen=True)
class DisplayCheck:
    refresh: Refresh
    desktop: Desktop
    driver_stamps: bool

    def timing_problems(self, refresh_hz: float | None) -> list[str]:
        """Why timing cannot be trusted, each with its cure. `refresh_hz` is the rig's."""
        wayland = (
            "This desktop runs on Wayland, whose compositor hides when a frame is shown. Log out, "
            'and at the login screen choose an X11 session, such as "Ubuntu on Xorg".'
        )
        found = self._refresh_problem(refresh_hz)
        return [wayland] * self.desktop.wayland + ([found] if found else [])

    @property
    def contradicted(self) -> bool:
        """Whether the system gives the monitor another rate than the one measured."""
        system_hz = self.desktop.rate_hz or self.refresh.rate_hz
        # Some systems give 59.94 Hz as 59.
        return abs(self.refresh.rate_hz - system_hz) > 1 + RATE_TOLERANCE * system_hz

    def keeps_time(self, refresh_hz: float) -> bool:
        """Whether swaps that wait give frames of the rig's length, whatever else is wrong."""
        return self.refresh.waits and abs(self.refresh.rate_hz / refresh_hz - 1) <= RATE_TOLERANCE

    def cautions(self) -> list[str]:
        if not self.refresh.waits or self.refresh.missed_share <= _MANY_MISSED:
            return []
        return [
            f"This computer dropped {self.refresh.missed_share:.0%} of the frames of the display "
            "check, so many trials may have to be repeated. Close other programs."
        ]

    def doubts(self, rig: DisplayTable) -> list[str]:
        """What software cannot know here. `PHOTODIODE` settles each."""
        doubts = []
        if self.desktop.compositor:
            doubts.append(
                "This desktop has a compositor, which can delay or drop a frame without telling "
                f"any program. {CURES.compositor}"
            )
        if not self.driver_stamps:
            doubts.append(
                "The graphics driver gives no flip times that can be used, so a frame's time is "
                "that at which its flip seemed to end, and a dropped frame may go unnoticed."
            )
        if not rig.delay_ms:
            doubts.append(
                "The delay from a flip to its light is unknown (display.delay_ms is 0). A monitor "
                "or an undetected compositor can add a whole frame or more."
            )
        return [*doubts, PHOTODIODE] if doubts else []

    def _refresh_problem(self, rig_hz: float | None) -> str | None:
        rate_hz, kind, system_hz = self.refresh.rate_hz, self.refresh.kind, self.desktop.rate_hz
        if kind == "free":
            return f"Flips do not wait for the refresh ({rate_hz:.0f} a second). {CURES.vsync}"
        if kind == "adaptive":
            return (
                "The display uses adaptive sync (variable refresh), so a frame lasts for as long "
                f"as the next one takes to draw. {CURES.adaptive_sync}"
            )
        if kind == "queued":
            return (
                "The graphics driver queues frames (triple buffering) and does not say when it "
                f"shows them, so onsets and durations would be wrong. {CURES.queue}"
            )
        if self.contradicted:
            return (
                f"Flips come {rate_hz:.2f} times a second, and the system says that the monitor "
                f"refreshes at {system_hz:g} Hz, so they do not follow this monitor. Changing the "
                f"rig would not help. {CURES.vsync}"
            )
        if rig_hz and not self.keeps_time(rig_hz):
            return (
                f"The display refreshes at {rate_hz:.2f} Hz, and the rig says {rig_hz:g} Hz. "
                "Change the monitor's mode, or display.refresh_hz in the rig."
            )
        return None


def check_display(screen: Screen, clock: Clock, refresh_hz: float | None) -> DisplayCheck:
    """A fault of the display shows every time, and a busy moment of the computer does not."""
    stamps = False
    for _ in range(_ATTEMPTS):
        stamps = stamps or screen.use_driver_stamps()
        check = DisplayCheck(measure_refresh(screen, screen.swaps, clock), screen.desktop, stamps)
        if len(check.timing_problems(refresh_hz)) == screen.desktop.wayland:
            break
    return check


def size_problems(
    screen_px: tuple[int, int], window_px: tuple[int, int], rig: DisplayTable
) -> list[str]:
    """Why sizes on the screen cannot be trusted."""
    wanted = "{} x {}".format(*rig.size_px)
    if screen_px != rig.size_px:
        return [
            f"The screen has {screen_px[0]} x {screen_px[1]} px, and the rig says {wanted}, so "
            "sizes and degrees would be wrong. Change the monitor's resolution, or "
            "display.size_px or display.screen in the rig."
        ]
    if window_px != rig.size_px:
        return [
            f"The window has {window_px[0]} x {window_px[1]} px, not {wanted}, so sizes and "
            "degrees would be wrong. Run full screen."
        ]
    return []
