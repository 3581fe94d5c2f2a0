"""`result.json` and `trials.csv`: pure functions of what a run folder has recorded.

A "sitting" is the journal's record of the run's start, or of one of its resumptions.
"""

from pathlib import Path

from ..engine.config.settings import Settings
from ..engine.config.sheets import to_csv
from ..engine.frame import Event, Result
from ..engine.recording import folder as names
from ..engine.recording.events import is_verdict
from ..engine.recording.held import replacing_files
from ..engine.recording.recorded import Recorded
from ..engine.recording.records import MarkerRecord, TrackerFileRecord, WarningRecord
from ..engine.version import FORMAT
from .fixation import fixation_check, fixation_doubts
from .markers import summarise_markers
from .own_analysis import merged
from .report.base import Report

# Dropped frames during stimuli get a warning if there are more than both of these. Files and
# messages call them "late". On the rig of Ling et al. (2021), 0.07% of trials had one.
_MANY_DROPPED_PROPORTION = 0.01
_MANY_DROPPED_COUNT = 5
# The fields of a journal's "map" record that the result repeats.
_MAP_KEYS = ("participant", "eye", "fixation_px", "simulated", "safe_zone")
TORN = "A record of the journal was cut short by a crash, and is left out."


def write_results(folder: Path, report: Report) -> Result:
    """Write a run's result, its table of trials and any further files. Return the result."""
    run = Recorded(folder)
    with replacing_files() as write:
        try:
            result = build_result(run, report.experiment.settings, report.measure(run))
            write(folder / names.RESULT, names.to_json(result, indent=2) + "\n")
        finally:
            # The responses need no analysis, so they are written even if that fails.
            write(folder / names.TRIALS, _trials_csv(run.of("trial")))
        for name, data in report.outputs(run).items():
            (folder / name).parent.mkdir(exist_ok=True)
            write(folder / name, data)
    return result


def build_result(run: Recorded, settings: Settings, analysis: Result) -> Result:
    """Return the content of `result.json`: what every run has, with its experiment's `analysis`."""
    result = _of_every_run(run, settings) | _of_a_study(run, settings)
    if tracker := run.sittings[0].get("tracker"):
        result["tracker"] = tracker | _tracker_history(run)
    if check := fixation_check(run, settings.rig.geometry):
        result["fixation_check"] = check
    marker_warnings: list[str] = []
    if markers := [record for record in run.records(MarkerRecord) if "sent_s" in record]:
        result["markers"], marker_warnings = summarise_markers(markers, settings.rig)
    result, renamed = merged(result, analysis)
    warnings = [
        *_recorded_warnings(run),
        *marker_warnings,
        *_doubts(run),
        *fixation_doubts(run, check),
        *analysis.get("warnings", []),
        *renamed,
    ]
    return result | {"warnings": list(dict.fromkeys(warnings))}


def _of_every_run(run: Recorded, settings: Settings) -> Result:
    """Return the keys on who ran what and when, and on how its trials and frames went."""
    sittings = run.sittings
    start = sittings[0]
    trials = run.of("trial")
    accepted = sum(bool(trial.get("accepted", True)) for trial in trials)
    timing_doubts = (doubt for sitting in sittings for doubt in sitting["timing"].get("doubts", ()))
    timing = start["timing"] | {
        "verified": all(sitting["timing"].get("verified") for sitting in sittings),
        "doubts": list(dict.fromkeys(timing_doubts)),
        "frames": len(run.frames),
        # The dropped frames.
        "late_frames": int(run.frames["late"].sum()),
        "display_delay_ms": settings.rig.display.delay_ms,
    }
    result: Result = {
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
        "timing": timing,
        # "repeated" counts the rejected trials.
        "trials": {"accepted": accepted, "repeated": len(trials) - accepted},
    }
    if start["simulated"]:
        result["observer"] = start["observer"]
    return result


def _of_a_study(run: Recorded, settings: Settings) -> Result:
    """Return the keys on a study's script, its maps and its rechecks, where it has any."""
    result: Result = {}
    if hashes := [sitting["script"]["sha256"] for sitting in run.sittings if "script" in sitting]:
        result["script"] = {"name": settings.kind, "sha256": list(dict.fromkeys(hashes))}
    if maps := _maps_used(run):
        result["maps"] = maps
    if checks := list(filter(is_verdict, run.events)):
        result["rechecks"] = [
            {key: value for key, value in check.items() if key != "event"} for check in checks
        ]
    return result


def _maps_used(run: Recorded) -> list[Result]:
    """Return each different map that a study loaded: the last of each eye in each sitting."""
    sitting = 0
    maps: dict[tuple[int, str], Result] = {}
    for event in run.events:
        if event["event"] == "resume":
            sitting += 1
        # In an older journal, a "map" may be the procedure's own record.
        if event["event"] == "map" and "safe_zone" in event:
            maps[sitting, event["eye"]] = {key: event[key] for key in _MAP_KEYS}
    # Equal maps have the same JSON, and so are kept once.
    distinct = {names.to_json(one): one for one in maps.values()}
    return list(distinct.values())


def _recorded_warnings(run: Recorded) -> list[str]:
    """Return the journal's warnings, but for those of a tracker's file that was fetched later."""
    fetched = [record["name"] for record in run.records(TrackerFileRecord) if record["bytes"]]
    warnings = [warning for sitting in run.sittings for warning in sitting["warnings"]]
    for record in run.records(WarningRecord):
        # A procedure's own "warning" may have any fields.
        if "text" in record and record.get("file") not in fetched:
            warnings.append(record["text"])
    return warnings


def _doubts(run: Recorded) -> list[str]:
    """Return the warnings that follow from how the recording went."""
    doubts = []
    if run.of("resume"):
        doubts.append("The run was interrupted and resumed. The head may have moved in between.")
    hashes = {sitting["script"]["sha256"] for sitting in run.sittings if "script" in sitting}
    if len(hashes) > 1:
        doubts.append("The script was changed when the run was resumed. The journal has each text.")
    maps = _maps_used(run)
    an_eye_has_several_maps = len(maps) > len({one["eye"] for one in maps})
    if an_eye_has_several_maps:
        doubts.append("The map was another after the run was resumed. The result lists each.")
    if changes := run.protocol_changes():
        doubts.append(
            f"protocol.toml was changed after the run began: {'; '.join(map(str, changes))}."
        )
    if run.torn or any(event.get("torn") for event in run.of("resume")):
        doubts.append(TORN)
    already_warned_of = {record.get("file") for record in run.records(WarningRecord)}
    doubts += [
        f"{name} is only on the tracker's computer. To get it: blindspot-engine fetch {run.folder}"
        for name, size in _tracker_file_sizes(run).items()
        if name.endswith(".edf") and not size and name not in already_warned_of
    ]
    late = run.frames["late"][run.frames["timed"]]
    if late.sum() > max(_MANY_DROPPED_COUNT, _MANY_DROPPED_PROPORTION * len(late)):
        doubts.append(
            f"{late.mean():.1%} of the frames of stimuli were late. Run `blindspot-engine doctor`."
        )
    return doubts


def _tracker_file_sizes(run: Recorded) -> dict[str, int | None]:
    """Return the size in bytes of each of the tracker's files, or None if it was not fetched."""
    return {record["name"]: record["bytes"] for record in run.records(TrackerFileRecord)}


def _tracker_history(run: Recorded) -> Result:
    """Return a real tracker's calibrations, drift checks, settings and files."""

    def listed(kind: str, keys: tuple[str, ...] = ("t_s", "good", "text")) -> list[Event]:
        return [{key: event[key] for key in keys} for event in run.of(kind)]

    return {
        "calibrations": listed("calibration"),
        "drift_checks": listed("drift_check"),
        "settings": listed("tracker_settings", ("t_s", "sent", "found")),
        "files": [{"name": name, "bytes": size} for name, size in _tracker_file_sizes(run).items()],
    }


def _trials_csv(trials: list[Event]) -> str:
    """Return the text of `trials.csv`, with a column for every key that any trial has."""
    columns = dict.fromkeys(["trial", *(key for trial in trials for key in trial), "format"])
    columns.pop("event", None)
    records = ({"trial": n, "format": FORMAT} | trial for n, trial in enumerate(trials, 1))
    rows = [[_cell(record.get(key)) for key in columns] for record in records]
    return to_csv([list(columns), *rows])


def _cell(value: object) -> object:
    """Return a value as `trials.csv` has it: 0 or 1 for a boolean, six decimals for a float."""
    if isinstance(value, bool):
        return int(value)
    return round(value, 6) if isinstance(value, float) else value
