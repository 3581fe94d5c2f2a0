"""How a run's fixation was checked: the rule, the tracker's noise, and reasons to doubt it."""

import numpy as np

from ..engine.frame import Event, Result
from ..engine.gaze.gate import MOST_NOISE_SHARE
from ..engine.gaze.noise import NoiseMeter
from ..engine.geometry import Geometry, as_point
from ..engine.recording.recorded import Recorded

# On the paper's rig, fixation was broken in 8% of trials.
_MANY_BROKEN = 0.25
# Noise of this share of the window's radius puts steady gaze outside it in many trials.
_NOTABLE_NOISE_SHARE = 0.15
# The noise of a long run is measured in this many stretches, of this many samples each.
_STRETCHES = 40
_STRETCH_SAMPLES = 1000


def fixation_check(run: Recorded, geometry: Geometry) -> Result | None:
    """`fixation_check` of `result.json`. None if no gaze was checked against a window."""
    windows = run.of("fixate")
    if not windows or not len(run.gaze) or run.events[0]["engine_version"] is None:
        return None
    px_per_deg = geometry.px_per_deg(as_point(windows[-1]["center_px"]))
    noise_px = _noise_px(run)
    return {
        "rules": list(dict.fromkeys(map(_rule_of, run.sittings))),
        "tolerance_deg": windows[-1]["tolerance_px"] / px_per_deg,
        "noise_deg": noise_px / px_per_deg,
    }


def _rule_of(sitting: Event) -> str:
    """Before format 4 there was one rule only."""
    return str(sitting.get("protocol", {}).get("gaze", {}).get("fixation_rule", "every_sample"))


def _noise_px(run: Recorded) -> float:
    gaze, meter = run.gaze, NoiseMeter(remembered=None)
    stride = max(_STRETCH_SAMPLES, len(gaze) // _STRETCHES)
    stretches = [gaze[first : first + _STRETCH_SAMPLES] for first in range(0, len(gaze), stride)]
    meter.add(np.concatenate(stretches)[["t_s", "x_px", "y_px"]].tolist())
    return meter.sd_px


def fixation_doubts(run: Recorded, check: Result | None) -> list[str]:
    """Warnings on many broken fixations, with their likely cause, and on too noisy a tracker."""
    trials = run.of("trial")
    broken = sum(trial.get("fault") == "fixation" for trial in trials)
    noise_share = check["noise_deg"] / max(check["tolerance_deg"], 1e-9) if check else 0
    doubts = []
    if broken > max(5, _MANY_BROKEN * len(trials)):
        doubts.append(
            f"Fixation was broken in {broken} of {len(trials)} trials. Either it or the tracker's "
            f"{'signal' if noise_share > _NOTABLE_NOISE_SHARE else 'calibration'} was poor."
        )
    if check and noise_share > (_NOTABLE_NOISE_SHARE if doubts else MOST_NOISE_SHARE):
        doubts.append(
            f"The tracker was noisy: its samples had an SD of {check['noise_deg']:.2f} deg, in a "
            f"fixation window of {check['tolerance_deg']:.2g} deg. Look for reflections from "
            "glasses in the camera's image, or widen the window."
        )
    return doubts


def rule_words(check: Result) -> str:
    """A sentence for the report on the rule and the noise."""
    rules = {
        "every_sample": "one sample outside the fixation window counted as a look away",
        "noise_tolerant": "a look away was told from the tracker's noise by the cumulative "
        "distance of samples beyond the fixation window",
    }
    used = ", and later ".join(rules[rule] for rule in check["rules"])
    return f"The gaze samples had a noise of {check['noise_deg']:.2f}° (SD), and {used}."
