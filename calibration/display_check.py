"""The display check before a run: what is wrong with the display, and what cannot be known."""

from dataclasses import dataclass
from typing import Protocol

from ..engine.clock import Clock
from ..engine.config.rig import DisplayTable
from ..engine.display.flip_info import FlipInfo
from ..engine.loop.devices import Display
from ..engine.system.compositor import TIMING_FIXES, Desktop
from .refresh import Refresh, measure_refresh

# The proportion by which a measured refresh rate may differ from the expected one.
RATE_TOLERANCE = 0.01
_ATTEMPTS = 3
_MAX_DROPPED_PROPORTION = 0.1
_WAYLAND_PROBLEM = (
    "This desktop runs on Wayland, whose compositor hides when a frame is shown. Log out, "
    'and at the login screen choose an X11 session, such as "Ubuntu on Xorg".'
)
_PHOTODIODE_ADVICE = (
    "To find out, set photodiode = true and record the patch with a photodiode, as the manual's "
    "page on frame timing describes."
)


class Screen(Display, Protocol):
    """A display on a real monitor, which can be checked."""

    flip_info: FlipInfo
    desktop: Desktop
    screen_px: tuple[int, int]

    @property
    def size_px(self) -> tuple[int, int]:
        """The size of the window, where `screen_px` is that of the monitor."""

    def use_driver_stamps(self) -> bool:
        """Take flip times from the graphics driver if they can be used, and return whether so."""

    def pace_in_software(self) -> None:
        """Time frames by the clock from now on, and not by the refresh."""


@dataclass(frozen=True)
class DisplayCheck:
    """The outcome of the display check, and what it means for timing."""

    refresh: Refresh
    desktop: Desktop
    # Whether flip times come from the graphics driver.
    driver_stamps: bool

    def timing_problems(self, refresh_hz: float | None) -> list[str]:
        """Return the reasons why timing cannot be trusted, each with its fix.

        `refresh_hz` is the rate that the rig gives, or None if any will do.
        """
        problems = []
        if self.desktop.wayland:
            problems.append(_WAYLAND_PROBLEM)
        if problem := self.refresh_problem(refresh_hz):
            problems.append(problem)
        return problems

    @property
    def contradicted(self) -> bool:
        """Whether the system gives the monitor another rate than the one measured."""
        system_hz = self.desktop.rate_hz or self.refresh.rate_hz
        # Some systems give 59.94 Hz as 59.
        return abs(self.refresh.rate_hz - system_hz) > 1 + RATE_TOLERANCE * system_hz

    def keeps_time(self, refresh_hz: float) -> bool:
        """Whether flips wait for the refresh and come at this rate, whatever else is wrong."""
        return self.refresh.waits and abs(self.refresh.rate_hz / refresh_hz - 1) <= RATE_TOLERANCE

    def cautions(self) -> list[str]:
        """Return a warning if many frames were dropped during the check."""
        dropped_proportion = self.refresh.dropped_proportion
        if not self.refresh.waits or dropped_proportion <= _MAX_DROPPED_PROPORTION:
            return []
        return [
            f"This computer dropped {dropped_proportion:.0%} of the frames of the display "
            "check, so many trials may have to be repeated. Close other programs."
        ]

    def doubts(self, rig: DisplayTable) -> list[str]:
        """Return what software cannot know about onsets here, and then how to find it out."""
        doubts = []
        if self.desktop.compositor:
            doubts.append(
                "This desktop has a compositor, which can delay or drop a frame without telling "
                f"any program. {TIMING_FIXES.compositor}"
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
        return [*doubts, _PHOTODIODE_ADVICE] if doubts else []

    def refresh_problem(self, rig_hz: float | None) -> str | None:
        """Return the first thing that is wrong with the measured refresh, with its fix, or None."""
        rate_hz = self.refresh.rate_hz
        kind = self.refresh.kind
        system_hz = self.desktop.rate_hz
        if kind == "free":
            return (
                f"Flips do not wait for the refresh ({rate_hz:.0f} a second). {TIMING_FIXES.vsync}"
            )
        if kind == "adaptive":
            return (
                "The display uses adaptive sync (variable refresh), so a frame lasts for as long "
                f"as the next one takes to draw. {TIMING_FIXES.adaptive_sync}"
            )
        if kind == "queued":
            return (
                "The graphics driver queues frames (triple buffering) and does not say when it "
                f"shows them, so onsets and durations would be wrong. {TIMING_FIXES.queue}"
            )
        if self.contradicted:
            return (
                f"Flips come {rate_hz:.2f} times a second, and the system says that the monitor "
                f"refreshes at {system_hz:g} Hz, so they do not follow this monitor. Changing the "
                f"rig would not help. {TIMING_FIXES.vsync}"
            )
        if rig_hz and not self.keeps_time(rig_hz):
            return (
                f"The display refreshes at {rate_hz:.2f} Hz, and the rig says {rig_hz:g} Hz. "
                "Change the monitor's mode, or display.refresh_hz in the rig."
            )
        return None


def check_display(screen: Screen, clock: Clock, refresh_hz: float | None) -> DisplayCheck:
    """Measure the display, and again if its refresh seems wrong, up to three times in all.

    A fault of the display shows every time, and a busy moment of the computer does not.
    """
    driver_stamps = False
    for _ in range(_ATTEMPTS):
        driver_stamps = driver_stamps or screen.use_driver_stamps()
        refresh = measure_refresh(screen, screen.flip_info, clock)
        check = DisplayCheck(refresh, screen.desktop, driver_stamps)
        if not check.refresh_problem(refresh_hz):
            break
    return check


def size_problems(
    screen_px: tuple[int, int], window_px: tuple[int, int], rig: DisplayTable
) -> list[str]:
    """Return a message if the screen or the window does not have the rig's size in pixels."""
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
