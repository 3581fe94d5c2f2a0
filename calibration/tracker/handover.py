"""Ends a run with a real tracker: takes its last samples, and fetches its own data files."""

from collections.abc import Callable
from contextlib import suppress

from ...engine.gaze.trackers.base import LinkError, Tracker
from ...engine.loop.frames import Frames

_RETRY_CHOICES = "Space: try again      Esc: leave it for `blindspot-engine fetch`"


def hand_over(
    tracker: Tracker, frames: Frames, close_trials: Callable[[], None], *, orderly: bool
) -> None:
    """Stop the tracker, fetch its files into the run folder, and log a warning for any left.

    `close_trials` writes the ends of the last trials to the tracker's file. Screens are shown, and
    a retry offered, only if the run's end is `orderly`.
    """
    _stop_recording(tracker, frames, close_trials)
    _log_link_warnings(tracker, frames)
    missing = list(tracker.files)
    problem = _fetch_files(tracker, frames, missing, orderly=orderly, reconnect=False)
    while problem and orderly and tracker.hands_over_files:
        if frames.ask(f"{problem}\n\n{_RETRY_CHOICES}", "space", "escape") == "escape":
            break
        problem = _fetch_files(tracker, frames, missing, orderly=orderly, reconnect=True)
    if problem:
        _log_missing_files(tracker, frames, missing, problem)


def _stop_recording(tracker: Tracker, frames: Frames, close_trials: Callable[[], None]) -> None:
    """Stop the tracker and the gaze feed, also with the link down, and save the last samples."""
    with suppress(LinkError):
        tracker.end_trial()
    close_trials()
    with suppress(LinkError):
        tracker.stop()
    gaze = frames.devices.gaze
    gaze.close()
    frames.recorder.add_gaze(gaze.read().samples)


def _log_link_warnings(tracker: Tracker, frames: Frames) -> None:
    for warning in tracker.warnings:
        frames.state.log("warning", text=warning)
    if tracker.gaps:
        text = f"Gaps in which the tracker's link lost samples: {tracker.gaps}."
        frames.state.log("warning", text=text)


def _fetch_files(
    tracker: Tracker, frames: Frames, missing: list[str], *, orderly: bool, reconnect: bool
) -> str | None:
    """Close the tracker's file and fetch the `missing` ones. Return the last error, or None.

    Each file that arrives is removed from `missing`.
    """
    if orderly:
        frames.show(frames.text(f"Saving the {tracker.name}'s data..."))
    frames.recorder.save_now()
    try:
        if reconnect:
            tracker.connect(with_file=False)
        tracker.close_file()
    except LinkError as error:
        return str(error)
    if not tracker.hands_over_files:
        return None
    problem = None
    for name in list(missing):
        try:
            size_bytes = tracker.fetch(name, frames.recorder.folder)
        except LinkError as error:
            problem = str(error)
        else:
            missing.remove(name)
            frames.state.log("tracker_file", name=name, bytes=size_bytes)
    return problem


def _log_missing_files(tracker: Tracker, frames: Frames, missing: list[str], problem: str) -> None:
    for name in missing:
        text = f"{name} is only on the tracker's computer. {problem}"
        if tracker.hands_over_files:
            text += f" To fetch it later: blindspot-engine fetch {frames.recorder.folder}"
        # The record names the file, so that the warning can be dropped once that is fetched.
        frames.state.log("warning", text=text, file=name)
