"""What the frame benchmarks share. It needs only the standard library and either pyglet.

Every side is timed from outside, by the same `Meter`. `total` is the time from one return of
pyglet's `Window.flip` to the next, without any sleep. `cpu` is `total` less the time inside `flip`,
`glFlush` and `glFinish`, where software fills and copies the pixels.
"""

import argparse
import json
import os
import resource
import threading
import time
from contextlib import suppress
from pathlib import Path

# The scenes of many stimuli, and how many each has.
COUNTS = {"search": 100, "words": 100, "gabors": 100, "dots": 2000}
SCENES = ("probe", "ellipse", "scotoma", "wedge", *COUNTS)
SIZE_PX = (1280, 960)
REFRESH_HZ = 85
WARM_UP = 100


def arguments(description: str, scenes: tuple[str, ...] = SCENES) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--scene", choices=scenes, action="append", required=True)
    add("--count", type=int, help=f"of stimuli, in place of {COUNTS}")
    add("--frames", type=int, default=2000, help="to time, after the warm-up (2000)")
    add("--most-s", type=float, default=30, help="time fewer frames if they take longer (30)")
    add("--paced", action="store_true", help=f"sleep between frames, as at {REFRESH_HZ} Hz")
    add("--screenshots", type=Path, help="a folder for each scene's last frame")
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
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, 1)


def spread_ms(spans_s: list[float]) -> dict[str, float]:
    ordered = sorted(spans_s)
    places = {"p50": len(ordered) // 2, "p99": int(0.99 * len(ordered)), "max": -1}
    return {name: round(1000 * ordered[place], 4) for name, place in places.items()}


def after_each_flip(call) -> None:
    """It imports pyglet's windows, so pyglet's options must be set first."""
    from pyglet.window import Window

    flip = Window.flip

    def flip_and_call(window):
        flip(window)
        call()

    Window.flip = flip_and_call


class Meter:
    """Unless it is `--paced`, this thread's sleeps are skipped, and frames come back to back."""

    def __init__(self, options: argparse.Namespace, on_flip=lambda: None) -> None:
        from pyglet import gl, window

        self.first_flip_s = None
        self.scene = None
        self._options, self._on_flip = options, on_flip
        self._thread, self._sleep = threading.get_ident(), time.sleep
        self._began_s = self._driver_s = self._slept_s = 0.0
        gl.glFinish, gl.glFlush = self._in_driver(gl.glFinish), self._in_driver(gl.glFlush)
        window.Window.flip = self._in_driver(window.Window.flip)
        after_each_flip(self._flipped)
        time.sleep = self._idle

    def start(self, scene: str) -> None:
        """Warm up from the next frame on, and then time frames until `done`."""
        self.scene, self.done = scene, False
        self.cpu_s, self.total_s = [], []
        self._warm_up, self._since_s = WARM_UP, time.perf_counter()

    def frames(self, scene: str):
        """The numbers of the frames, for a loop that draws and flips by itself."""
        self.start(scene)
        number = 0
        while not self.done:
            yield number
            number += 1

    def pace(self) -> None:
        """For such a loop, before its flip: as the engine does where flips do not wait."""
        if self._options.paced:
            from pyglet import gl

            gl.glFinish()
            time.sleep(-time.perf_counter() % (1 / REFRESH_HZ))

    def report(self, **more: object) -> None:
        figures = {
            "scene": self.scene,
            "frames": len(self.cpu_s),
            "cpu": spread_ms(self.cpu_s),
            "total": spread_ms(self.total_s),
            "first_flip_s": round(self.first_flip_s, 3),
            "peak_rss_mb": peak_rss_mb(),
        }
        print(json.dumps(figures | more), flush=True)
        if folder := self._options.screenshots:
            from PIL import ImageGrab

            folder.mkdir(parents=True, exist_ok=True)
            ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save(folder / f"{self.scene}.png")

    def _in_driver(self, function):
        def timed(*arguments):
            before_s = time.perf_counter()
            function(*arguments)
            self._driver_s += time.perf_counter() - before_s

        return timed

    def _idle(self, duration_s: float) -> None:
        if threading.get_ident() != self._thread:
            self._sleep(duration_s)
        elif self._options.paced:
            before_s = time.perf_counter()
            self._sleep(duration_s)
            self._slept_s += time.perf_counter() - before_s

    def _flipped(self) -> None:
        now_s, options = time.perf_counter(), self._options
        self.first_flip_s = self.first_flip_s or age_s()
        if self.scene and self._warm_up:
            self._warm_up -= 1
            if not self._warm_up or now_s - self._since_s > options.most_s / 4:
                self._warm_up, self._since_s = 0, now_s
        elif self.scene and not self.done:
            self.total_s.append(now_s - self._began_s - self._slept_s)
            self.cpu_s.append(self.total_s[-1] - self._driver_s)
            self.done = len(self.cpu_s) >= options.frames or now_s - self._since_s > options.most_s
        self._on_flip()
        self._driver_s = self._slept_s = 0.0
        self._began_s = time.perf_counter()
