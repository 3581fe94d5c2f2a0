"""The end of a run with a real tracker: its last samples, and its own data files."""

from collections.abc import Callable
from contextlib import suppress

from ...engine.gaze.trackers.base import LinkError, Tracker
from ...engine.loop.frames import Frames


def hand_over(
    tracker: Tracker, frames: Frames, close_trials: Callable[[], None], *, orderly: bool
) -> None:
    """Only an `orderly` end shows screens and offers a retry."""
    stage, gaze = frames.state, frames.devices.gaze
    with suppress(LinkError):
        tracker.end_trial()
    close_trials()
    with suppress(LinkError):
        tracker.stop()
    gaze.close()
    frames.recorder.add_gaze(gaze.read().samples)
    for warning in tracker.warnings:
        stage.log("warning", text=warning)
    if tracker.gaps:
        stage.log("warning", text=f"Gaps in which the tracker's link lost samples: {tracker.gaps}.")
    missing = list(tracker.files)
    problem = _fetch(tracker, frames, missing, orderly=orderly, reconnect=False)
    choices = "Space: try again      Esc: leave it for `blindspot-engine fetch`"
    while problem and orderly and tracker.hands_over_files:
        if frames.ask(f"{problem}\n\n{choices}", "space", "escape") == "escape":
            break
        problem = _fetch(tracker, frames, missing, orderly=orderly, reconnect=True)
    cure = f" To fetch it later: blindspot-engine fetch {frames.recorder.folder}"
    for name in missing if problem else ():
        # With its name, so that the warning can be dropped once the file is fetched.
        words = f"{name} is only on the tracker's computer. {problem}"
        words += cure if tracker.hands_over_files else ""
        stage.log("warning", text=words, file=name)


def _fetch(
    tracker: Tracker, frames: Frames, missing: list[str], *, orderly: bool, reconnect: bool
) -> str | None:
    """Take from `missing` what could be fetched, and return what went wrong."""
    if orderly:
        frames.show(frames.text(f"Saving the {tracker.name}'s data..."))
    frames.recorder.save_now()
    try:
        if reconnect:
            tracker.connect(with_file=False)
        tracker.close_file()
    except LinkError as error:
        return str(error)
    problem = None
    for name in list(missing) if tracker.hands_over_files else []:
        try:
            size = tracker.fetch(name, frames.recorder.folder)
        except LinkError as error:
            problem = str(error)
        else:
            missing.remove(name)
            frames.state.log("tracker_file", name=name, bytes=size)
    return problem
