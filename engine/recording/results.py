"""`result.json` and `trials.csv`: pure functions of what a run folder has recorded."""

import csv
import io
from pathlib import Path
from typing import Any

from ..experiment import Experiment
from ..stage import Event
from . import folder as names


def write_results(folder: Path, experiment: Experiment[Any]) -> dict[str, Any]:
    events = names.read_journal(folder)
    names.write_whole(folder / names.TRIALS, _trials_csv(_of(events, "trial")))
    result = _result(folder, experiment, events)
    names.write_whole(folder / names.RESULT, names.to_json(result, indent=2) + "\n")
    return result


def build_result(folder: Path, experiment: Experiment[Any]) -> dict[str, Any]:
    return _result(folder, experiment, names.read_journal(folder))


def _result(folder: Path, experiment: Experiment[Any], events: list[Event]) -> dict[str, Any]:
    trials = _of(events, "trial")
    start, settings = events[0], experiment.settings
    frames = names.read_frames(folder)
    accepted = sum(bool(trial.get("accepted", True)) for trial in trials)
    result = {
        "format": names.FORMAT,
        "kind": settings.kind,
        "complete": any(event["event"] == "complete" for event in events),
        "simulated": start["simulated"],
        "participant": settings.participant,
        "session": settings.session,
        "seed": settings.seed,
        "engine_version": start["engine_version"],
        "started": start["started"],
        "gaze_source": start["gaze_source"],
        "timing": start["timing"]
        | {"frames": len(frames), "late_frames": int(frames["late"].sum())}
        | {"display_delay_ms": settings.rig.display.delay_ms},
        "trials": {"accepted": accepted, "repeated": len(trials) - accepted},
    }
    if start["simulated"]:
        result["observer"] = start["observer"]
    if start.get("tracker"):
        result["tracker"] = start["tracker"] | _tracker_history(events)
    analysis = experiment.analyse(events)
    logged = dict.fromkeys(event["text"] for event in _of(events, "warning") if "text" in event)
    warnings = [*start["warnings"], *logged, *analysis.get("warnings", [])]
    result |= {key: value for key, value in analysis.items() if key not in result}
    return result | {"warnings": warnings}


def _of(events: list[Event], kind: str) -> list[Event]:
    return [event for event in events if event["event"] == kind]


def _tracker_history(events: list[Event]) -> dict[str, Any]:
    def listed(kind: str, *keys: str) -> list[Event]:
        return [{key: event[key] for key in keys} for event in _of(events, kind)]

    return {
        "calibrations": listed("calibration", "t_s", "good", "text"),
        "drift_checks": listed("drift_check", "t_s", "good", "text"),
        "files": listed("tracker_file", "name", "bytes"),
    }


def _trials_csv(trials: list[Event]) -> str:
    columns = dict.fromkeys(["trial", *(key for trial in trials for key in trial)])
    text = io.StringIO()
    writer = csv.DictWriter(text, [key for key in columns if key != "event"], extrasaction="ignore")
    writer.writeheader()
    for number, trial in enumerate(trials, 1):
        writer.writerow({"trial": number} | {key: _cell(value) for key, value in trial.items()})
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value
