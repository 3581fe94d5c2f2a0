"""What an EyeLink's beeps and messages say of a calibration, a validation or a drift check.

pylink's own set-up loop uses up `getCalibrationResult`, and the message may be an earlier user's.
"""

import re

from .screens import GOOD_DEG, Verdict

_GRADES = {0: "was good", 1: "was poor", -1: "failed"}
_LARGEST_DEG = 2.0
_NUMBER = r"\s+(-?\d+(?:\.\d*)?)"
_UNFINISHED = Verdict(False, "The last calibration or validation was broken off or discarded.")


class Progress:
    """Follows the Host through set-up, by the targets that it shows and the keys that it gets."""

    def __init__(self) -> None:
        self.verdict = Verdict(None, "No calibration was made.")
        # From a first target until Enter or Esc. After the last target, Esc discards.
        self.open = False
        self._escaped = False

    @property
    def finished(self) -> bool:
        return self.verdict is not _UNFINISHED

    def on_target(self) -> None:
        self.verdict, self.open, self._escaped = _UNFINISHED, True, False

    def on_result(self, text: str, *, passed: bool) -> None:
        if not self._escaped:
            self.verdict = _judge(text, passed)

    def on_key(self, name: str, *, at_target: bool) -> None:
        # Had the Host's own keyboard accepted the result, that Esc would have ended set-up.
        if self._escaped:
            self.verdict = _UNFINISHED
        self._escaped = self.open and name == "escape"
        if self._escaped or (name in ("return", "enter") and not at_target):
            self.open = False


def _judge(text: str, passed: bool) -> Verdict:
    if (found := re.match(r"calibration_result:\s*(-?\d+)", text)) and int(found[1]) in _GRADES:
        code = int(found[1])
        if code or passed:
            return Verdict(code == 0, f"Calibration {_GRADES[code]} ({text}).")
    if found := re.match(f"validation_result:{_NUMBER}{_NUMBER}", text):
        # Their order is not documented, but a mean is never the larger.
        mean_deg, most_deg = sorted(abs(float(number)) for number in found.groups())
        good = passed and mean_deg < GOOD_DEG and most_deg < _LARGEST_DEG
        return Verdict(good, f"Validation was {'good' if good else 'poor'} ({text}).")
    if not passed:
        return Verdict(False, f"The calibration or validation was poor or failed ({text}).")
    return Verdict(None, f"The EyeLink's result has an unknown form ({text}). See the Host PC.")


def judge_drift(text: str, limit_deg: float) -> Verdict:
    """Of a check that the Host has passed. A Host that ignores our limit passes too much."""
    found = re.match(f"drift_correction:{_NUMBER}", text)
    if not found:
        return Verdict(None, f"The EyeLink passed the check, in an unknown form ({text}).")
    off_deg = abs(float(found[1]))
    words = f"Gaze was {off_deg:.2f} deg from the target, and may be {limit_deg:g} deg ({text})."
    return Verdict(off_deg <= limit_deg, words)
