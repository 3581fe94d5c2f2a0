"""Whether to rely on a run: its warnings and marks, each with what to do."""

from ...engine.frame import Result
from ...engine.recording.recorded import Recorded
from .methods import always_had_gaze, ever_had_gaze

_ADVICE = {
    "Simulated observer": "The observer was simulated, so these figures describe no person. To "
    "test a participant, run without `--simulate`.",
    "Incomplete": "The run was stopped before its end, so the result rests on part of the trials. "
    "Finish it with `blindspot-engine resume`, or run it again.",
    "Timing not verified": "The display's timing was not verified, so durations and reaction times "
    "may be wrong. Check the display with `blindspot-engine doctor`.",
    "Imported from another tool": "The data were recorded with another tool, so this program "
    "could not check how the stimuli were shown.",
}


def marks(result: Result) -> list[str]:
    applies = {
        "Simulated observer": result["simulated"],
        "Incomplete": not result["complete"],
        "Timing not verified": not result["timing"]["verified"],
        "Imported from another tool": result["engine_version"] is None,
    }
    return [mark for mark, true in applies.items() if true]


def cautions(run: Recorded, result: Result, *, fixating: bool) -> list[str]:
    """The run's own warnings, then what its marks mean, then what it could not know."""
    found = marks(result)
    if result["engine_version"] is None or result["timing"].get("stamps") == "virtual":
        # No display of this lab's was involved, so there is none to check.
        found = [mark for mark in found if mark != "Timing not verified"]
    return [*result["warnings"], *(_ADVICE[mark] for mark in found), *_unknown(run, fixating)]


def _unknown(run: Recorded, fixating: bool) -> list[str]:
    if not (always_had_gaze(run) and len(run.gaze)):
        why = "The eye was not tracked"
        if ever_had_gaze(run):
            why = f"{why} in part of the run" if len(run.gaze) else "No gaze was recorded"
        return [
            f"{why}, so the program cannot know where the participant looked. If the result "
            "depends on fixation, run it again to see whether the two agree, or use an eye tracker."
        ]
    if fixating and not run.of("fixate"):
        return [
            "No fixation check was recorded, so this report cannot say whether fixation was "
            "maintained."
        ]
    return []
