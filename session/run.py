"""`run`: the one way in which every experiment starts."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..engine.config.files import read_toml
from ..engine.config.settings import Settings
from ..engine.errors import InputError, warn
from ..engine.frame import Result
from ..engine.recording import folder as names
from ..engine.study.experiment import Experiment
from ..protocols import simulation_of
from .devices import Mode, require_devices
from .loading import Loaded, changes_of, load, require_own_maps, require_real_rig, with_values
from .record import run_session
from .study import new_seed

_S = TypeVar("_S", bound=Settings)
_Path = str | os.PathLike[str]


class Outcome(NamedTuple):
    """What a command that made or read a run has to tell."""

    experiment: Experiment
    result: Result
    folder: Path


class Operator:
    """Whoever starts a run. This one is asked nothing, and gets only the warnings."""

    asks = False

    def choose_eye(self) -> str:
        """Return the eye to map. Only an operator who `asks` is asked."""
        raise NotImplementedError

    def add_details(self, settings: _S) -> _S:
        """Return the settings with what is known of the participant added."""
        return settings

    def review(self, loaded: Loaded, resumes_at: str | None) -> None:
        """Have the last word before the window opens. `resumes_at` says where a run goes on."""
        for caution in loaded.cautions:
            warn(caution)


def run(
    protocol: _Path,
    *,
    rig: _Path | None = None,
    participant: str | None = None,
    session: str | None = None,
    seed: int | None = None,
    set: Mapping[str, object] | Iterable[str] = (),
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
    operator = operator or Operator()
    protocol = os.fspath(protocol)
    asks = operator.asks and not simulate
    changes = changes_of(set)
    load_with = partial(
        load,
        protocol,
        None if rig is None else os.fspath(rig),
        simulated=simulate,
        maps=[map] if isinstance(map, str | os.PathLike) else list(map),
        seed=seed,
    )
    loaded = load_with(changes, will_ask=asks)
    if not simulate:
        require_real_rig(loaded, protocol)
        require_devices(loaded)
    if out:
        names.require_unused(Path(out))
    labels = {"participant": participant, "session": session, "seed": seed}
    settings = with_values(loaded.experiment.settings, "Options", **labels)
    if not simulate:
        settings = operator.add_details(settings)
    if asks and loaded.eye_unnamed:
        # The screen's layout and the tracker's plan depend on the eye.
        loaded = load_with(changes | {"eye": operator.choose_eye()})
        details = {key: getattr(settings, key) for key in (*labels, "sex", "age")}
        settings = with_values(loaded.experiment.settings, "Options", **details)
    experiment = type(loaded.experiment)(_with_defaults(settings, loaded))
    require_own_maps(experiment)
    loaded = replace(loaded, experiment=experiment)
    mode = Mode(headless=headless, windowed=windowed, unverified_timing=unverified_timing)
    if simulate:
        traits = read_toml(Path(observer)) if observer else {}
        run_seed = experiment.settings.seed or 0
        simulated = simulation_of(experiment).participant(traits, str(observer), run_seed)
        mode = replace(mode, participant=simulated)
    operator.review(loaded, None)
    folder = Path(out) if out else _new_folder(experiment)
    return dict(json.loads(names.to_json(run_session(loaded, mode, folder))), folder=str(folder))


def _with_defaults(settings: Settings, loaded: Loaded) -> Settings:
    """Return the settings with a participant, a session and a seed, where they have none."""
    seed = settings.seed
    if seed is None:
        seed = loaded.study.seed if loaded.study else new_seed()
    participant = settings.participant or ("simulated" if loaded.simulated else "anonymous")
    session = settings.session or "1"
    return with_values(settings, "Options", participant=participant, session=session, seed=seed)


def _new_folder(experiment: Experiment) -> Path:
    """Return an unused folder in `data/`, named after who does what and when."""
    settings = experiment.settings
    labels = [str(settings.participant), str(settings.session), settings.kind.removesuffix(".py")]
    eye = experiment.run_needs().viewing.open_eye if settings.asks_for_eye else None
    return names.new_folder_name(Path("data"), labels, datetime.now(), eye)
