"""Whether to rely on a run: the badges under its report's title, and its warnings with advice."""

from ...engine.frame import Result
from ...engine.recording.recorded import Recorded
from .methods import always_had_gaze, ever_had_gaze

# The marks, which are badges for what must not be overlooked.
_SIMULATED = "Simulated observer"
_INCOMPLETE = "Incomplete"
_UNVERIFIED = "Timing not verified"
_IMPORTED = "Imported from another tool"

_ADVICE = {
    _SIMULATED: "The observer was simulated, so these figures describe no person. To test a "
    "participant, run without `--simulate`.",
    _INCOMPLETE: "The run was stopped before its end, so the result rests on part of the trials. "
    "Finish it with `blindspot-engine resume`, or run it again.",
    _UNVERIFIED: "The display's timing was not verified, so durations and reaction times may be "
    "wrong. Check the display with `blindspot-engine doctor`.",
    _IMPORTED: "The data were recorded with another tool, so this program could not check how the "
    "stimuli were shown.",
}


def marks(result: Result) -> list[str]:
    """Return the badges that apply to a run, such as "Simulated observer" or "Incomplete"."""
    applies = {
        _SIMULATED: result["simulated"],
        _INCOMPLETE: not result["complete"],
        _UNVERIFIED: not result["timing"]["verified"],
        _IMPORTED: result["engine_version"] is None,
    }
    return [mark for mark in applies if applies[mark]]


def cautions(run: Recorded, result: Result, *, fixating: bool) -> list[str]:
    """Return the run's own warnings, then advice on each mark, then what is unknown about gaze.

    `fixating` says whether the participant was meant to maintain fixation.
    """
    run_marks = marks(result)
    if _IMPORTED in run_marks or result["timing"].get("stamps") == "virtual":
        # No display of this lab's was involved, so there is none to check.
        run_marks = [mark for mark in run_marks if mark != _UNVERIFIED]
    advice = [_ADVICE[mark] for mark in run_marks]
    return [*result["warnings"], *advice, *_gaze_cautions(run, fixating=fixating)]


def _gaze_cautions(run: Recorded, *, fixating: bool) -> list[str]:
    """Return a warning if the run cannot show where the participant looked."""
    if reason := _why_gaze_is_unknown(run):
        return [
            f"{reason}, so the program cannot know where the participant looked. If the result "
            "depends on fixation, run it again to see whether the two agree, or use an eye tracker."
        ]
    if fixating and not run.of("fixate"):
        return [
            "No fixation check was recorded, so this report cannot say whether fixation was "
            "maintained."
        ]
    return []


def _why_gaze_is_unknown(run: Recorded) -> str | None:
    """Return the start of a sentence on why gaze is missing, or None if the whole run has it."""
    if not ever_had_gaze(run):
        return "The eye was not tracked"
    if not len(run.gaze):
        return "No gaze was recorded"
    if not always_had_gaze(run):
        return "The eye was not tracked in part of the run"
    return None
