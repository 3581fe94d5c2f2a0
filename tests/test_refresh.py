"""The display check, against monitors made up on a virtual clock."""

from types import SimpleNamespace

import numpy as np
import pytest
from blindspot_engine.cli.devices import Findings, Mode, verify_timing
from blindspot_engine.engine.clock import Pacer, VirtualClock
from blindspot_engine.engine.errors import InputError
from scripted import experiment


class Monitor(SimpleNamespace):
    rate_hz, draw_s, miss_share, paced = 85, 0.001, 0, False
    screen_px = size_px = (1280, 960)

    def check(self, mode):
        self.clock, self.rng = VirtualClock(), np.random.default_rng(0)
        self.pacer = self.rate_hz and Pacer(self.clock, self.rate_hz)
        findings = Findings({"verified": False, "refresh_hz": 85}, "none")
        verify_timing(self, experiment().settings.rig.display, mode, self.clock, findings)
        return findings

    def present(self, scene):
        missed = self.rng.random() < self.miss_share
        self.clock.wait_until(self.clock.now_s() + (0.015 if missed else self.draw_s))
        if self.pacer:
            self.pacer.wait()
        return self.clock.now_s() + self.rng.normal(0, 5e-5)

    def poll(self):
        pass

    def pace_in_software(self):
        self.paced = True

    def use_driver_stamps(self):
        return False


@pytest.mark.parametrize("mode", [Mode(), Mode(unverified_timing=True)])
def test_a_good_monitor_is_verified_at_its_measured_rate(mode):
    monitor = Monitor(rate_hz=85.3, miss_share=0.02)
    findings = monitor.check(mode)
    assert findings.timing == {"verified": True, "refresh_hz": pytest.approx(85.3, abs=0.03)}
    assert (findings.warnings, monitor.paced) == ([], False)


@pytest.mark.parametrize(
    ("faults", "words", "paced"),
    [
        ({"rate_hz": None}, "do not wait", True),
        ({"rate_hz": None, "draw_s": 1 / 85}, "do not wait", True),
        ({"rate_hz": 60}, r"at 60\.0\d Hz, and the rig says 85", True),
        ({"rate_hz": 240}, r"at 2\d\d\.\d\d Hz", True),
        ({"miss_share": 0.25}, "off the beat", True),
        ({"screen_px": (1920, 1080)}, "screen has 1920 x 1080", False),
        ({"size_px": (1280, 930)}, "window has 1280 x 930", False),
    ],
)
def test_a_bad_one_stops_the_run_or_marks_it(faults, words, paced):
    with pytest.raises(InputError, match=words) as refusal:
        Monitor(**faults).check(Mode())
    monitor = Monitor(**faults)
    findings = monitor.check(Mode(unverified_timing=True))
    assert (findings.timing["verified"], monitor.paced) == (False, paced)
    assert findings.warnings == str(refusal.value).splitlines()[:1]
