"""A scripted person whose run has a real tracker back end, with a stand-in at its far end."""

from contextlib import ExitStack

import numpy as np
from blindspot_engine.engine.gaze.feed import GazeFeed
from blindspot_engine.session.devices import open_tracker
from blindspot_engine.session.loading import load
from places import RIG
from scripted import FOUR_TRIALS, LOW_CLICKS, Person


class Tracked(Person):
    def __init__(self, lab, make_host, *overrides, protocol="protocol.toml"):
        super().__init__()
        self.folder = lab / "run"
        self.host = make_host(self.clock)
        self.host.timed = lambda: bool(self.scenes) and self.scenes[-1].timed
        (lab / "rig.toml").write_text(f"{RIG}[tracker]\n{self.host.rig()}")
        brief = ["border.round_trips=1", *FOUR_TRIALS] if protocol == "protocol.toml" else []
        self.loaded = load(protocol, "rig.toml", ["seed=1", *brief, *overrides], simulated=False)
        self.experiment = self.loaded.experiment
        self.findings.gaze_source = self.experiment.settings.rig.tracker.kind

    def go(self, script, resume=False):
        with ExitStack() as stack:
            stack.callback(self.host.close)
            tracker, self.care = open_tracker(self.loaded, self.clock, self.findings, stack)
            self.gaze = GazeFeed(tracker, self.clock)
            result = self.run(self.folder, script, resume)
        assert self.host.breaches == []
        return result

    @property
    def samples(self):
        return np.load(self.folder / "gaze.npy")

    def until(self, words):
        for _ in range(2000):
            if words in self.text:
                return
            yield
        raise AssertionError(f"no screen says {words!r}")

    def targets(self, key="c"):
        """From the menu to the end of the last target."""
        yield from self.until("set-up")
        yield from self.press(key)
        while not self.bullseye:
            yield
        while "set-up" not in self.text and not self.host.waiting:
            yield from self.press("space")

    def measure(self, key="c"):
        yield from self.targets(key)
        if self.host.waiting:
            yield from self.press("return")
        yield from self.until("set-up")

    def leave(self):
        yield from self.press("escape")
        yield from self.wait(85)

    def calibrate(self):
        yield from self.measure()
        yield from self.leave()

    def border(self, paths=LOW_CLICKS):
        yield from self.calibrate()
        yield from self.lead_in()
        for clicks_px in paths:
            yield from self.wait(20)
            yield from self.click(*clicks_px)
            yield from self.press("space")
        yield from self.wait(20)

    def finish(self):
        yield from self.trials(lambda target: False)
        yield from self.press("space", "space")
        yield from self.wait(5)

    def whole(self):
        yield from self.border()
        yield from self.finish()
