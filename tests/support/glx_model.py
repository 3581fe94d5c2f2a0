"""A monitor and its driver on a virtual clock, which know when each frame reached the light.

It follows the GLX 1.4 specification (a swap is a request, and later drawing waits for a free back
buffer), GLX_OML_sync_control (the wait for a swap count gives that swap's time and refresh count)
and Mesa's page flipping, where a third buffer lets drawing go on while one frame is queued.
"""

import math

import numpy as np
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.flip_info import FlipInfo
from blindspot_engine.engine.display.flips import Driver, Flipper
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.engine.system.compositor import Desktop


class Monitor:
    """`mode` is "double" (the swap blocks), "finish" (the next drawing does), "triple",
    "adaptive" (the panel waits for the frame) or "free" (no vertical sync).
    """

    screen_px = size_px = (1280, 960)
    desktop = Desktop()
    draw_s = 0.001
    # Shares of frames that are ready too late, and of waits from which the program wakes late.
    late_share = slow_share = 0.0
    paced = False

    def __init__(self, mode="double", hz=85, oml=True, clock=None, seed=0, **traits):
        vars(self).update(traits)
        self.mode, self.period_s = mode, 1 / hz
        self.clock, self.rng = clock or VirtualClock(), np.random.default_rng(seed)
        self.flips = [(0.0, 0)]
        self.flip_info = FlipInfo()
        driver = Driver(self._swap, self._finish, self._draw, self._await_flip if oml else None)
        self.flipper = Flipper(driver, self.clock, self.flip_info)

    def present(self, scene):
        self._draw()
        self.clock.wait_until(self.clock.now_s() + self.draw_s)
        return self.flipper.flip(scene.contingent)

    def poll(self):
        pass

    def use_driver_stamps(self):
        return self.flipper.try_driver_stamps(lambda: self.present(Scene()))

    def pace_in_software(self):
        self.paced = True

    def tell(self, flip_s, count):
        return flip_s, count

    def _swap(self):
        (shown_s, count), ready_s = self.flips[-1], self.clock.now_s()
        if self.rng.random() < self.late_share:
            ready_s = max(ready_s, shown_s + self.rng.uniform(1.3, 1.9) * self.period_s)
            # Either the program hung, or only the graphics card did.
            self.clock.wait_until(ready_s if self.rng.random() < 0.5 else 0)
        if self.mode == "free":
            self.flips.append((ready_s, int(ready_s / self.period_s)))
        elif self.mode == "adaptive":
            self.flips.append((max(ready_s, shown_s + self.period_s), count + 1))
        else:
            count = max(count + 1, math.ceil(ready_s / self.period_s))
            self.flips.append((count * self.period_s, count))
        if self.mode in ("double", "adaptive"):
            self._sleep_until(self.flips[-1][0])

    def _draw(self):
        self._sleep_until(self.flips[-2:][0 if self.mode == "triple" else -1][0])

    def _finish(self):
        if self.mode != "triple":
            self._draw()

    def _await_flip(self):
        self._sleep_until(self.flips[-1][0])
        return self.tell(*self.flips[-1])

    def _sleep_until(self, t_s):
        if t_s > self.clock.now_s():
            slow = self.rng.random() < self.slow_share
            lag_s = (
                self.rng.uniform(0.1, 1.5) * self.period_s if slow else self.rng.exponential(5e-5)
            )
            self.clock.wait_until(t_s + lag_s)
