"""`resume`: checks that an interrupted run can go on as it began, and goes on with it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import cast

from ..engine.config.files import read_toml
from ..engine.errors import InputError, warn
from ..engine.recording import folder as names
from ..engine.recording.events import MAP_GIVEN, STATE_CHANGED, can_be_handed_back
from ..engine.recording.held import require_free
from ..engine.recording.recorded import Change, Recorded
from ..engine.study.experiment import Experiment
from ..engine.study.trials import side_effect_words
from ..protocols import report_of, simulation_of
from ..protocols.blindspot.maps import MapSources, read_sources
from ..protocols.script_file import Script
from .devices import Mode, require_devices
from .loading import Loaded, load
from .moved import moved_settings
from .outputs import write_outcome
from .record import run_session
from .run import Operator, Outcome
from .stored import Announce, load_run
from .study_files import StudyFileRecord, changed_files

# What may have to be mended before a run can go on. The result warns of each change.
_MENDABLE = (
    *("rig.tracker.address", "rig.tracker.port", "rig.tracker.reply_port", "rig.sound"),
    *("rig.display.screen", "rig.display.operator_screen", "rig.markers.port"),
    *("rig.box.port", "gaze.use_tracker", "script_folder", "map_folders"),
)


def resume(
    folder: Path, mode: Mode, operator: Operator, before_script: Announce = lambda words: None
) -> Outcome:
    """Go on with the run in that folder. One that is complete only gets its result anew."""
    experiment = load_run(folder, before_script=before_script)
    with names.claim(folder) as claimed:
        past = Recorded(folder)
        if past.of("complete"):
            warn("The run is complete already.")
            return Outcome(experiment, write_outcome(folder, experiment), folder)
        _require_resumable(experiment, past)
        simulated = past.events[0]["simulated"]
        if mode.headless and not simulated:
            raise InputError(f"--headless needs a simulated run, and {folder} has a real one.")
        # Now, and not once the window is open and the participant waits.
        require_free(folder / name for name in names.OUTCOME)
        loaded = _load_again(past, simulated=simulated)
        experiment = loaded.experiment
        if simulated:
            # The same observer, with other luck.
            seed = (experiment.settings.seed or 0) + len(past.sittings)
            traits = past.events[0]["observer"]["traits"]
            participant = simulation_of(experiment).participant(traits, names.JOURNAL, seed)
            mode = replace(mode, participant=participant)
        else:
            require_devices(loaded)
        operator.review(loaded, report_of(experiment).progress(past.events).stage)
        return Outcome(experiment, run_session(loaded, mode, folder, past, claimed), folder)


def resumable(experiment: Experiment, past: Recorded) -> bool:
    """Return whether a run of this experiment with that recording can be resumed at all."""
    return experiment.run_needs().resumes or can_be_handed_back(past.events)


def _require_resumable(experiment: Experiment, past: Recorded) -> None:
    """Raise `InputError` if the run cannot go on, or its protocol or script has been changed."""
    if not resumable(experiment, past):
        raise InputError(
            f'{past.folder}: kind = "{experiment.settings.kind}" cannot be resumed, because its '
            "procedure does not run its trials through stage.trial or stage.trials."
        )
    if changes := [str(one) for one in past.protocol_changes() if not _harmless(one)]:
        raise InputError(
            f"{past.folder / names.PROTOCOL} was changed after the run began: "
            f"{'; '.join(changes)}. Put that back to resume, or start a new run."
        )
    began = past.sittings[-1].get("script")
    if began and not _ended_with_an_error(past):
        script = Script.read(past.folder / began["name"])
        if script.record["sha256"] != began["sha256"]:
            raise InputError(
                f"{script.path} was changed after the run began. Put it back to resume (the "
                "journal's first line holds its text), or start a new run."
            )


def _harmless(change: Change) -> bool:
    """Return whether a changed setting is one that may be mended, or the path of a moved file."""
    was = PurePath(str(change.was))
    now = PurePath(str(change.now))
    moved = now.is_absolute() and was.name == now.name
    return moved or change.key.startswith(_MENDABLE)


def _ended_with_an_error(past: Recorded) -> bool:
    """Return whether an error in the study's code ended the last sitting, so it may be mended."""
    since = past.events[past.events.index(past.sittings[-1]) :]
    return any(event.get("script_error") for event in since)


def _load_again(past: Recorded, *, simulated: bool) -> Loaded:
    """Load the run's protocol with the maps that it began with, and say what has changed since."""
    path = past.folder / names.PROTOCOL
    protocol = read_toml(path)
    moved = moved_settings(protocol, past.folder, past.events[0])
    protocol |= moved
    stored_maps = [cast(MapSources, record["map"]) for record in past.of(MAP_GIVEN)]
    cautions = [
        f"What {key} names has moved, and was found at {value}."
        if isinstance(value, str)
        else f"What {key} names has moved, and was found again."
        for key, value in moved.items()
    ]
    cautions += _changed_file_cautions(past, Path(protocol.get("script_folder", past.folder)))
    cautions += _changed_map_cautions(stored_maps, protocol.get("map_folders", ()))
    for record in past.of(STATE_CHANGED):
        words = side_effect_words(record["function"], record["names"])
        cautions.append(f"The study has not resumed as it was. {words}")
    loaded = load(str(path), None, moved, simulated=simulated, stored_maps=stored_maps)
    return replace(loaded, further_cautions=loaded.further_cautions + cautions)


def _changed_file_cautions(past: Recorded, home: Path) -> list[str]:
    """Return a caution for each of the study's files that has changed. Refuse a changed module."""
    cautions = []
    for file in changed_files(past.records(StudyFileRecord), home):
        path = home / file["name"]
        if "text" in file and not _ended_with_an_error(past):
            raise InputError(
                f"{path} was changed after the run began. Put it back to resume (its study_file "
                "record in the journal holds its text), or start a new run."
            )
        cautions.append(
            f"{path} was changed after the study had read it, so the rest of the run may differ "
            "from what was planned."
        )
    return cautions


def _changed_map_cautions(stored_maps: list[MapSources], folders: list[str]) -> list[str]:
    """Return a caution for each map of the run that none of those folders holds any more."""
    zones_now = []
    for folder in folders if stored_maps else ():
        with suppress(InputError):
            zones_now.append(read_sources(Path(folder))["result"]["safe_zone"])
    return [
        f"{stored['folder']} no longer holds the map that the run began with. The run goes on "
        "with that first map, from its event log."
        for stored in stored_maps
        if stored["result"]["safe_zone"] not in zones_now
    ]
