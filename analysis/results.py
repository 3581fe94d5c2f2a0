"""`result.json` and `trials.csv`: pure functions of what a run folder has recorded."""

from pathlib import Path
from typing import Any

from ..engine.config.settings import Settings
from ..engine.config.sheets import to_csv
from ..engine.frame import Event, Result
from ..engine.recording import folder as names
from ..engine.recording.held import writing
from ..engine.recording.past import is_verdict
from ..engine.recording.recorded import Recorded
from ..engine.version import FORMAT
from .fixation import fixation_check, fixation_doubts
from .markers import summarise_markers
from .report.base import Report

# On the paper's rig, 0.07% of trials had a late frame.
_MANY_LATE = 0.01
TORN = "A record of the journal was cut short by a crash, and is left out."


def write_results(folder: Path, report: Report) -> Result:
    run = Recorded(folder)
    with writing() as write:
        try:
            result = build_result(run, report.experiment.settings, report.measure(run))
            write(folder / names.RESULT, names.to_json(result, indent=2) + "\n")
        finally:
            # The answers need no analysis, so they are written even if that fails.
            write(folder / names.TRIALS, _trials_csv(run.of("trial")))
        for name, data in report.outputs(run).items():
            (folder / name).parent.mkdir(exist_ok=True)
            write(folder / name, data)
    return result


def build_result(run: Recorded, settings: Settings, analysis: Result) -> Result:
    trials, frames, sittings = run.of("trial"), run.frames, run.sittings
    start = sittings[0]
    accepted = sum(bool(trial.get("accepted", True)) for trial in trials)
    unknown = (doubt for sitting in sittings for doubt in sitting["timing"].get("doubts", ()))
    result = {
        "format": FORMAT,
        "kind": settings.kind,
        "complete": bool(run.of("complete")),
        "simulated": start["simulated"],
        "participant": settings.participant,
        "session": settings.session,
        "seed": settings.seed,
        "engine_version": start["engine_version"],
        "started": start["started"],
        "resumed": [sitting["started"] for sitting in sittings[1:]],
        "gaze_source": start["gaze_source"],
        "timing": start["timing"]
        | {
            "verified": all(sitting["timing"].get("verified") for sitting in sittings),
            "doubts": list(dict.fromkeys(unknown)),
            "frames": len(frames),
            "late_frames": int(frames["late"].sum()),
            "display_delay_ms": settings.rig.display.delay_ms,
        },
        "trials": {"accepted": accepted, "repeated": len(trials) - accepted},
    }
    if start["simulated"]:
        result["observer"] = start["observer"]
    if hashes := [sitting["script"]["sha256"] for sitting in sittings if "script" in sitting]:
        result["script"] = {"name": settings.kind, "sha256": list(dict.fromkeys(hashes))}
    if maps := {event["eye"]: event for event in run.of("map") if "safe_zone" in event}:
        keys = ("participant", "eye", "fixation_px", "simulated", "safe_zone")
        result["maps"] = [{key: event[key] for key in keys} for event in maps.values()]
    if checks := list(filter(is_verdict, run.events)):
        result["rechecks"] = [{k: v for k, v in e.items() if k != "event"} for e in checks]
    if start.get("tracker"):
        result["tracker"] = start["tracker"] | _tracker_history(run)
    if check := fixation_check(run, settings.rig.geometry):
        result["fixation_check"] = check
    marker_warnings: list[str] = []
    if markers := [event for event in run.of("marker") if "sent_s" in event]:
        result["markers"], marker_warnings = summarise_markers(markers, settings.rig)
    fetched = [event["name"] for event in run.of("tracker_file") if event["bytes"]]
    warnings = [
        *(warning for sitting in sittings for warning in sitting["warnings"]),
        *(e["text"] for e in run.of("warning") if "text" in e and e.get("file") not in fetched),
        *marker_warnings,
        *_doubts(run),
        *fixation_doubts(run, check),
        *analysis.get("warnings", []),
    ]
    result |= {key: value for key, value in analysis.items() if key not in result}
    return result | {"warnings": list(dict.fromkeys(warnings))}


def _doubts(run: Recorded) -> list[str]:
    doubts = []
    if run.of("resume"):
        doubts.append("The run was interrupted and resumed. The head may have moved in between.")
    if len({sitting.get("script", {}).get("sha256") for sitting in run.sittings}) > 1:
        doubts.append("The script was changed when the run was resumed. The journal has each text.")
    if changes := run.protocol_changes():
        doubts.append(
            f"protocol.toml was changed after the run began: {'; '.join(map(str, changes))}."
        )
    if run.torn or any(event.get("torn") for event in run.of("resume")):
        doubts.append(TORN)
    sizes = {event["name"]: event["bytes"] for event in run.of("tracker_file")}
    told = {event.get("file") for event in run.of("warning")}
    doubts += [
        f"{name} is only on the tracker's computer. To get it: blindspot-engine fetch {run.folder}"
        for name, size in sizes.items()
        if name.endswith(".edf") and not size and name not in told
    ]
    late = run.frames["late"][run.frames["timed"]]
    if late.sum() > max(5, _MANY_LATE * len(late)):
        doubts.append(
            f"{late.mean():.1%} of the frames of stimuli were late. Run `blindspot-engine doctor`."
        )
    return doubts


def _tracker_history(run: Recorded) -> Result:
    def listed(kind: str, keys: tuple[str, ...] = ("t_s", "good", "text")) -> list[Event]:
        return [{key: event[key] for key in keys} for event in run.of(kind)]

    sizes = {event["name"]: event["bytes"] for event in run.of("tracker_file")}
    return {
        "calibrations": listed("calibration"),
        "drift_checks": listed("drift_check"),
        "settings": listed("tracker_settings", ("t_s", "sent", "found")),
        "files": [{"name": name, "bytes": size} for name, size in sizes.items()],
    }


def _trials_csv(trials: list[Event]) -> str:
    columns = dict.fromkeys(["trial", *(key for trial in trials for key in trial), "format"])
    columns.pop("event", None)
    records = ({"trial": n, "format": FORMAT} | trial for n, trial in enumerate(trials, 1))
    return to_csv([list(columns), *([_cell(r.get(key)) for key in columns] for r in records)])


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value
