"""What the three frame benchmarks share. It needs only the standard library."""

import argparse
import ctypes
import json
import os
import resource
import time
from contextlib import suppress
from pathlib import Path

SCENES = ("probe", "ellipse", "scotoma", "wedge")
SIZE_PX = (1280, 960)
WARM_UP = 100


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser()
    parser.add_argument("--scene", choices=SCENES, default="probe")
    parser.add_argument("--frames", type=int, default=2000)
    parser.add_argument("--hz", type=float, help="wait for the X server's refresh, at this rate")
    return parser


def raise_priority() -> None:
    """As the engine does, so that its rivals are not put behind."""
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, -15)


def age_s() -> float:
    """Since this process began."""
    ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
    return time.clock_gettime(time.CLOCK_BOOTTIME) - ticks / os.sysconf("SC_CLK_TCK")


def peak_rss_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def spread_ms(spans_s: list[float]) -> dict[str, float]:
    ordered = sorted(spans_s)
    places = {"p50": len(ordered) // 2, "p99": int(0.99 * len(ordered)), "max": -1}
    return {name: round(1000 * ordered[place], 4) for name, place in places.items()}


def report(cpu_s: list[float], total_s: list[float], first_flip_s: float, **more: object) -> None:
    figures = {"cpu": spread_ms(cpu_s[WARM_UP:]), "total": spread_ms(total_s[WARM_UP:])}
    start = {"first_flip_s": round(first_flip_s, 3), "peak_rss_mb": round(peak_rss_mb(), 1)}
    print(json.dumps(figures | start | more))


class ServerRefresh:
    """The X server's refresh clock, through the Present extension. Xvfb's swaps never wait."""

    def __init__(self) -> None:
        pointer, word, wide = ctypes.c_void_p, ctypes.c_uint32, ctypes.c_uint64
        self._xcb = xcb = ctypes.CDLL("libxcb.so.1")
        self._present = present = ctypes.CDLL("libxcb-present.so.0")
        self._free = ctypes.CDLL(None).free
        for function in (xcb.xcb_connect, xcb.xcb_get_setup, xcb.xcb_wait_for_event):
            function.restype = pointer
        present.xcb_present_notify_msc.argtypes = [pointer, word, word, wide, wide, wide]
        self._link = pointer(xcb.xcb_connect(None, None))

        class Screens(ctypes.Structure):
            _fields_ = (("root", ctypes.POINTER(word)), ("rest", ctypes.c_int * 2))

        xcb.xcb_setup_roots_iterator.restype = Screens
        self._root = xcb.xcb_setup_roots_iterator(pointer(xcb.xcb_get_setup(self._link))).root[0]
        completions = 2
        present.xcb_present_select_input(
            self._link, xcb.xcb_generate_id(self._link), self._root, completions
        )
        self.counts: list[int] = []
        self._asked = 0

    def wait(self) -> int:
        """Until the next refresh; returns its number."""
        ready_us = time.monotonic() * 1e6
        if not self._asked:
            self._ask(0)
        while True:
            event = self._xcb.xcb_wait_for_event(self._link)
            at_us, count = (ctypes.c_uint64.from_address(event + at).value for at in (24, 36))
            self._free(ctypes.c_void_p(event))
            # Ask ahead: Xvfb rounds its count, so half a frame early would already be too late.
            for ahead in range(max(self._asked, count) + 1, count + 4):
                self._ask(ahead)
            if at_us >= ready_us and (not self.counts or count > self.counts[-1]):
                self.counts.append(count)
                return count

    def _ask(self, count: int) -> None:
        self._asked = count
        self._present.xcb_present_notify_msc(self._link, self._root, 0, count, 0, 0)
        self._xcb.xcb_flush(self._link)

    def late(self) -> list[int]:
        """The frames, after the warm-up, that missed a refresh."""
        counts = self.counts
        return [n for n in range(WARM_UP, len(counts)) if counts[n] - counts[n - 1] > 1]
