"""`run` and `resume`: the one door by which every experiment starts."""

import json
import os
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeVar

from ..engine.config.files import read_toml
from ..engine.config.settings import Settings
from ..engine.errors import InputError, warn
from ..engine.frame import Result
from ..engine.recording import folder as names
from ..engine.recording.held import require_free
from ..engine.recording.past import run_by_the_runner
from ..engine.recording.recorded import Change, Recorded
from ..engine.study.experiment import Experiment
from ..protocols import report_of, simulation_of
from ..protocols.scripts import Script
from .devices import Mode, require_driver
from .loading import (
    Loaded,
    changes_of,
    load,
    load_run,
    require_own_maps,
    require_real_rig,
    with_values,
)
from .outputs import write_outcome
from .record import run_session

_S = TypeVar("_S", bound=Settings)
_Path = str | os.PathLike[str]
# What may have to be mended before a run can go on. The result warns of each change.
_MENDABLE = (
    *("rig.tracker.address", "rig.tracker.port", "rig.tracker.reply_port", "rig.sound"),
    *("rig.display.screen", "rig.display.operator_screen", "rig.markers.port"),
    *("rig.box.port", "gaze.use_tracker"),
)


class Outcome(NamedTuple):
    experiment: Experiment
    result: Result
    folder: Path


class Operator:
    """Whoever starts a run. This one is asked nothing, and gets only the warnings."""

    asks = False

    def choose_eye(self) -> str:
        """The eye to map. Only an operator who `asks` is asked."""
        raise NotImplementedError

    def add_details(self, settings: _S) -> _S:
        return settings

    def review(self, loaded: Loaded, resumes_at: str | None) -> None:
        """The last word before the window opens."""
        for caution in loaded.cautions:
            warn(caution)


def run(
    protocol: _Path,
    *,
    rig: _Path | None = None,
    participant: str | None = None,
    session: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | Iterable[str] = (),
    map: _Path | Iterable[_Path] = (),
    out: _Path | None = None,
    simulate: bool = False,
    observer: _Path | None = None,
    headless: bool = False,
    windowed: bool = False,
    unverified_timing: bool = False,
    operator: Operator | None = None,
) -> Result:
    """Run an experiment as the `run` command does, but without asking questions.

    Args:
        protocol: A protocol file, a study's script, or the name of a ready-made protocol.
        rig: A rig file or a shipped rig's name, in place of the protocol's.
        participant: The participant's label.
        session: The session's label.
        seed: Fixes the trial order and a simulated observer's responses.
        set: Settings to change, such as `{"eye": "left"}`.
        map: The data folder of the blind spot map that a study uses, or one for each eye.
        out: The data folder, which must be new or empty. The default is a new one in `data/`.
        simulate: Whether a simulated observer takes the participant's place.
        observer: A TOML file of that observer's parameters.
        headless: With `simulate`, open no window and run as fast as possible.
        windowed: Use a window instead of the full screen.
        unverified_timing: Go on if the display fails its timing checks, and mark the result.
        operator: For the command line's own use.

    Returns:
        The content of `result.json`, with the run's `folder`.

    Raises:
        ValueError: The input is bad.
        RuntimeError: A device or the disk failed.
    """
    if not simulate and (headless or observer):
        raise InputError(f"{'--headless' if headless else '--observer'} needs --simulate.")
    operator, protocol = operator or Operator(), os.fspath(protocol)
    maps = [map] if isinstance(map, str | os.PathLike) else map
    asks, changes = operator.asks and not simulate, changes_of(set)
    rig_name = None if rig is None else os.fspath(rig)
    load_with = partial(load, protocol, rig_name, simulated=simulate, maps=list(maps))
    loaded = load_with(changes, will_ask=asks)
    if not simulate:
        require_real_rig(loaded, protocol)
        require_driver(loaded)
    if out:
        names.require_unused(Path(out))
    labels = {"participant": participant, "session": session, "seed": seed}
    settings = with_values(loaded.experiment.settings, "Options", **labels)
    settings = settings if simulate else operator.add_details(settings)
    if asks and loaded.eye_unnamed:
        # The screen's layout and the tracker's plan depend on the eye.
        loaded = load_with(changes | {"eye": operator.choose_eye()})
        details = {key: getattr(settings, key) for key in (*labels, "sex", "age")}
        settings = with_values(loaded.experiment.settings, "Options", **details)
    settings = with_values(
        settings,
        "Options",
        participant=settings.participant or ("simulated" if simulate else "anonymous"),
        session=settings.session or "1",
        seed=secrets.randbelow(2**31) if settings.seed is None else None,
    )
    experiment = type(loaded.experiment)(settings)
    require_own_maps(experiment)
    mode = Mode(None, headless, windowed, unverified_timing)
    loaded = replace(loaded, experiment=experiment)
    if simulate:
        traits = read_toml(Path(observer)) if observer else {}
        subject = simulation_of(experiment).participant(traits, str(observer), settings.seed or 0)
        mode = replace(mode, participant=subject)
    operator.review(loaded, None)
    parts = [str(settings.participant), str(settings.session), settings.kind.removesuffix(".py")]
    eye = experiment.run_needs().viewing.open_eye if settings.asks_for_eye else None
    folder = Path(out or names.new_folder_name(Path("data"), parts, datetime.now(), eye))
    return dict(json.loads(names.to_json(run_session(loaded, mode, folder))), folder=str(folder))


def resume(folder: Path, mode: Mode, operator: Operator) -> Outcome:
    experiment = load_run(folder)
    with names.claim(folder) as claimed:
        past = Recorded(folder)
        if past.of("complete"):
            warn("The run is complete already.")
            return Outcome(experiment, write_outcome(folder, experiment), folder)
        if not resumable(experiment, past):
            raise InputError(
                f'{folder}: kind = "{experiment.settings.kind}" cannot be resumed, because its '
                "procedure does not run its trials through stage.trial or stage.trials."
            )
        if changes := [str(one) for one in past.protocol_changes() if not _harmless(one)]:
            raise InputError(
                f"{folder / names.PROTOCOL} was changed after the run began: {'; '.join(changes)}. "
                "Put that back to resume, or start a new run."
            )
        _require_same_script(past)
        simulated = past.events[0]["simulated"]
        if mode.headless and not simulated:
            raise InputError(f"--headless needs a simulated run, and {folder} has a real one.")
        # Now, and not once the window is open and the participant waits.
        require_free(folder / name for name in names.OUTCOME)
        loaded = load(str(folder / names.PROTOCOL), None, (), simulated=simulated)
        experiment = loaded.experiment
        if simulated:
            # The same observer, with other luck.
            seed = (experiment.settings.seed or 0) + len(past.sittings)
            traits = past.events[0]["observer"]["traits"]
            subject = simulation_of(experiment).participant(traits, names.JOURNAL, seed)
            mode = replace(mode, participant=subject)
        else:
            require_driver(loaded)
        operator.review(loaded, report_of(experiment).progress(past.events).stage)
        return Outcome(experiment, run_session(loaded, mode, folder, past, claimed), folder)


def resumable(experiment: Experiment, past: Recorded) -> bool:
    return experiment.run_needs().resumes or run_by_the_runner(past.events)


def _require_same_script(past: Recorded) -> None:
    """Once it has stopped a run with an error, a script may be mended."""
    began = past.sittings[-1].get("script")
    since = past.events[past.events.index(past.sittings[-1]) :]
    if began and not any(event.get("script_error") for event in since):
        script = Script.read(past.folder / began["name"])
        if script.record["sha256"] != began["sha256"]:
            raise InputError(
                f"{script.path} was changed after the run began. Put it back to resume (the "
                "journal's first line holds its text), or start a new run."
            )


def _harmless(change: Change) -> bool:
    was, now = PurePath(str(change.was)), PurePath(str(change.now))
    moved = now.is_absolute() and was.name == now.name
    return moved or change.key.startswith(_MENDABLE)
