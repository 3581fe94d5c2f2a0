"""The blind spot's sentences in a report's Methods."""

from ...engine.frame import Result
from .plan import Plan


def adaptive_methods(plan: Plan, result: Result, stimuli: str, shown: str) -> str:
    if result["recheck"]:
        return (
            f"An earlier map of the {result['eye']} eye's blind spot was checked for a shift in "
            f"{result['recheck']['trials']} yes/no trials of {shown}. {stimuli}"
        )
    adaptive = result["adaptive"]
    catches = sum(kind["trials"] for kind in adaptive["catch_trials"].values())
    return (
        f"The {result['eye']} eye's blind spot was mapped in {adaptive['trials']} yes/no trials of "
        f"{shown}, {catches} of them catch trials. {stimuli} Each probe was placed to reduce the "
        "posterior variance of a Bayesian model of the contour, and its position was corrected by "
        f"{plan.settings.adaptive.gaze_gain:g} times the reported gaze offset, if any."
    )
