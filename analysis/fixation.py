"""How a run's fixation was checked: the rule, the tracker's noise, and reasons to doubt it."""

import numpy as np

from ..engine.frame import Event, Result
from ..engine.gaze.gate import MAX_NOISE_PROPORTION
from ..engine.gaze.noise import NoiseMeter
from ..engine.geometry import Geometry, as_point
from ..engine.recording.recorded import Recorded
from ..engine.recording.records import FixateRecord, records_of

# Broken fixations get a warning if there are more than both of these. On the rig of Ling et al.
# (2021), fixation was broken in 8% of trials.
_MANY_BROKEN_PROPORTION = 0.25
_MANY_BROKEN_COUNT = 5
# Noise of this proportion of the window's radius puts steady gaze outside it in many trials.
_NOTABLE_NOISE_PROPORTION = 0.15
# The noise of a long run is measured in this many stretches, of this many samples each.
_STRETCHES = 40
_STRETCH_SAMPLES = 1000

_RULE_WORDS = {
    "every_sample": "one sample outside the fixation window counted as a look away",
    "noise_tolerant": "a look away was told from the tracker's noise by the cumulative "
    "distance of samples beyond the fixation window",
}


def fixation_check(run: Recorded, geometry: Geometry) -> Result | None:
    """Return the `fixation_check` of `result.json`: the rules used, the tolerance and the noise.

    The tolerance is the radius of the run's last fixation window, and the noise is the SD of the
    tracker's samples. Return None if this program checked no gaze against a window.
    """
    windows = records_of(run.events, FixateRecord)
    if not windows or not len(run.gaze):
        return None
    if run.events[0]["engine_version"] is None:
        # The run was imported from another tool.
        return None
    window = windows[-1]
    px_per_deg = geometry.px_per_deg(as_point(window["center_px"]))
    rules = [_fixation_rule(sitting) for sitting in run.sittings]
    return {
        "rules": list(dict.fromkeys(rules)),
        "tolerance_deg": window["tolerance_px"] / px_per_deg,
        "noise_deg": _noise_sd_px(run) / px_per_deg,
    }


def fixation_doubts(run: Recorded, check: Result | None) -> list[str]:
    """Return warnings on many broken fixations, with their likely cause, and on a noisy tracker.

    `check` is what `fixation_check` returned.
    """
    trials = run.of("trial")
    broken = count_broken_fixations(trials)
    often_broken = broken > max(_MANY_BROKEN_COUNT, _MANY_BROKEN_PROPORTION * len(trials))
    relative_noise = check["noise_deg"] / max(check["tolerance_deg"], 1e-9) if check else 0
    doubts = []
    if often_broken:
        suspect = "signal" if relative_noise > _NOTABLE_NOISE_PROPORTION else "calibration"
        doubts.append(
            f"Fixation was broken in {broken} of {len(trials)} trials. Either it or the tracker's "
            f"{suspect} was poor."
        )
    # Less noise is worth a mention if it may explain the broken fixations.
    noise_limit = _NOTABLE_NOISE_PROPORTION if often_broken else MAX_NOISE_PROPORTION
    if check and relative_noise > noise_limit:
        doubts.append(
            f"The tracker was noisy: its samples had an SD of {check['noise_deg']:.2f} deg, in a "
            f"fixation window of {check['tolerance_deg']:.2g} deg. Look for reflections from "
            "glasses in the camera's image, or widen the window."
        )
    return doubts


def count_broken_fixations(trials: list[Event]) -> int:
    return sum(trial.get("fault") == "fixation" for trial in trials)


def describe_fixation_check(check: Result) -> str:
    """Return a sentence for the methods paragraph on the tracker's noise and the rules used."""
    rules = ", and later ".join(_RULE_WORDS[rule] for rule in check["rules"])
    return f"The gaze samples had a noise of {check['noise_deg']:.2f}° (SD), and {rules}."


def _fixation_rule(sitting: Event) -> str:
    """Return the rule that was in force from the run's start, or from one of its resumptions."""
    gaze_settings = sitting.get("protocol", {}).get("gaze", {})
    # Before format 4 there was one rule only, and it was not recorded.
    return str(gaze_settings.get("fixation_rule", "every_sample"))


def _noise_sd_px(run: Recorded) -> float:
    """Return the SD of the tracker's noise along an axis, from stretches across the whole run."""
    gaze = run.gaze
    stride = max(_STRETCH_SAMPLES, len(gaze) // _STRETCHES)
    stretches = [gaze[start : start + _STRETCH_SAMPLES] for start in range(0, len(gaze), stride)]
    meter = NoiseMeter(remembered=None)
    meter.add(np.concatenate(stretches)[["t_s", "x_px", "y_px"]].tolist())
    return meter.sd_px
