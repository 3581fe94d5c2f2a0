"""The maps that a run was given with `--map`, for `Stage.load_map`."""

from pathlib import Path

from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.geometry import Point
from ..protocols.blindspot.maps import BlindSpotMap, doubts_of, read_map


class MapShelf:
    """They are read before the window opens, so that a bad one costs the participant nothing."""

    def __init__(self, settings: Settings, *, simulated: bool) -> None:
        self._settings, self._simulated = settings, simulated
        self._maps: dict[str, BlindSpotMap] = {}
        self.cautions: list[str] = []
        for folder in settings.map_folders or ():
            mapped = read_map(Path(folder))
            if self._maps.setdefault(mapped.eye, mapped) is not mapped:
                raise InputError(f"--map: there are two maps of the {mapped.eye} eye. Give one.")
            self.cautions += [f"The map in {folder}: {words}" for words in doubts_of(mapped)]
            if mapped.participant != settings.participant and settings.participant:
                self.cautions.append(f"The map in {folder} is of participant {mapped.participant}.")

    def load(self, eye: str | None, fixation_px: Point | None) -> BlindSpotMap:
        if eye not in (None, "left", "right"):
            raise InputError(f'eye = {eye!r}: expected "left" or "right".')
        if eye is None and len(self._maps) > 1:
            raise InputError('There is a map of each eye. Name one: stage.load_map("left").')
        eye = eye or next(iter(self._maps), "right")
        if eye not in self._maps:
            if not self._simulated:
                raise InputError(
                    f"This study needs a map of the {eye} eye. Give its run folder: --map FOLDER."
                )
            from ..protocols.blindspot.observer.dry import simulated_map

            self._maps[eye] = simulated_map(self._settings, eye)
        return self._maps[eye].expressed_for(self._settings.rig.geometry, fixation_px)
