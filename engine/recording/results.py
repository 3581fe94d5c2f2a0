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
    names.write_whole(folder / names.TRIALS, _trials_csv(_trials(events)))
    result = _result(folder, experiment, events)
    names.write_whole(folder / names.RESULT, names.to_json(result, indent=2) + "\n")
    return result


def build_result(folder: Path, experiment: Experiment[Any]) -> dict[str, Any]:
    return _result(folder, experiment, names.read_journal(folder))


def _result(folder: Path, experiment: Experiment[Any], events: list[Event]) -> dict[str, Any]:
    trials = _trials(events)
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
        | {"frames": len(frames), "late_frames": int(frames["late"].sum())},
        "trials": {"accepted": accepted, "repeated": len(trials) - accepted},
    }
    if start["simulated"]:
        result["observer"] = start["observer"]
    analysis = experiment.analyse(events)
    warnings = [*start["warnings"], *analysis.get("warnings", [])]
    result |= {key: value for key, value in analysis.items() if key not in result}
    return result | {"warnings": warnings}


def _trials(events: list[Event]) -> list[Event]:
    return [event for event in events if event["event"] == "trial"]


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
