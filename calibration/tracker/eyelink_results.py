"""Judges an EyeLink's calibration, validation or drift check by its beeps and messages.

There is no direct way: pylink's own set-up loop uses up `getCalibrationResult`, and the Host PC's
latest message may be an earlier user's.
"""

import re

from .screens import MAX_MEAN_ERROR_DEG, NO_CALIBRATION, Verdict

# By the code in a "calibration_result" message.
_GRADES = {0: "was good", 1: "was poor", -1: "failed"}
# A good validation's error is below this at every target.
_MAX_TARGET_ERROR_DEG = 2.0
_NUMBER = r"\s+(-?\d+(?:\.\d*)?)"
_UNFINISHED = Verdict(
    good=False, words="The last calibration or validation was broken off or discarded."
)


class SetUpProgress:
    """Follows the Host PC through set-up, by the targets that it shows and the keys that it gets.

    Attributes:
        verdict: The outcome of the latest calibration or validation.
        pending: Whether one is under way or waits to be accepted. That lasts from its first
            target until Enter accepts it or Esc discards it.
    """

    def __init__(self) -> None:
        self.verdict = NO_CALIBRATION
        self.pending = False
        # Whether the latest key was an Esc that met a pending calibration or validation.
        self._escaped = False

    @property
    def finished(self) -> bool:
        """False from a first target until its result comes, and after that was discarded."""
        return self.verdict is not _UNFINISHED

    def on_target(self) -> None:
        """Note that a target is shown, so that the earlier verdict no longer holds."""
        self.verdict = _UNFINISHED
        self.pending = True
        self._escaped = False

    def on_result(self, message: str, *, passed: bool) -> None:
        """Note the Host's result, unless Esc brought it about. `passed` is what the beep said."""
        if not self._escaped:
            self.verdict = _judge_result(message, passed=passed)

    def on_key(self, name: str, *, at_target: bool) -> None:
        """Note a key that goes to the Host. At a target, Enter accepts only that fixation."""
        # Set-up has gone on after Esc, so the Esc discarded the result. Had the Host's own keyboard
        # accepted the result before, that Esc would have ended set-up.
        if self._escaped:
            self.verdict = _UNFINISHED
        self._escaped = self.pending and name == "escape"
        accepted = name in ("return", "enter") and not at_target
        if self._escaped or accepted:
            self.pending = False


def _judge_result(message: str, *, passed: bool) -> Verdict:
    """Judge a calibration or validation. It is good only if both message and beep say so."""
    calibration = re.match(r"calibration_result:\s*(-?\d+)", message)
    if calibration and int(calibration[1]) in _GRADES:
        code = int(calibration[1])
        good = code == 0
        if passed or not good:
            return Verdict(good, f"Calibration {_GRADES[code]} ({message}).")
    if validation := re.match(f"validation_result:{_NUMBER}{_NUMBER}", message):
        # The order of the two errors is not documented, but a mean is never the larger.
        mean_deg, largest_deg = sorted(abs(float(number)) for number in validation.groups())
        good = passed and mean_deg < MAX_MEAN_ERROR_DEG and largest_deg < _MAX_TARGET_ERROR_DEG
        return Verdict(good, f"Validation was {'good' if good else 'poor'} ({message}).")
    if not passed:
        words = f"The calibration or validation was poor or failed ({message})."
        return Verdict(good=False, words=words)
    words = f"The EyeLink's result has an unknown form ({message}). See the Host PC."
    return Verdict(good=None, words=words)


def judge_drift(message: str, limit_deg: float) -> Verdict:
    """Judge a drift check that the Host has passed, since a Host may ignore our limit."""
    found = re.match(f"drift_correction:{_NUMBER}", message)
    if not found:
        words = f"The EyeLink passed the check, in an unknown form ({message})."
        return Verdict(good=None, words=words)
    error_deg = abs(float(found[1]))
    words = (
        f"Gaze was {error_deg:.2f} deg from the target, and may be {limit_deg:g} deg ({message})."
    )
    return Verdict(good=error_deg <= limit_deg, words=words)
