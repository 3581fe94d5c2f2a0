"""A finished map, for a lab's own scripts."""

import json
import math
import os
import warnings
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Literal, TypedDict

import numpy as np

from ...analysis.mapped import require_same_participant, run_doubts
from ...analysis.results import build_result
from ...engine.config.files import read_toml
from ...engine.config.messages import validate
from ...engine.errors import InputError
from ...engine.frame import Result
from ...engine.geometry import Floats, Geometry, Point, as_point, ellipse_outline
from ...engine.recording.folder import JOURNAL, PROTOCOL, RESULT, require_known_format, to_json
from ...engine.recording.recorded import Recorded
from ...engine.viewpoint import CURRENT_VIEW, Viewpoint
from .adaptive.posterior import Posterior
from .adaptive.summary import probability_inside
from .adaptive.zone import PositionErrors, probability_seen_later
from .analysis import analyse
from .outline import BlindSpot, Zone, carry_spot, carry_zone
from .plan import make_plan
from .settings import AdaptiveTable, BlindSpotSettings

_KEYS_OF_A_MAP = (
    *("blind_spot", "safe_zone", "eye", "fixation_px"),
    *("complete", "simulated", "warnings", "participant"),
)
# How many points along a stimulus's edge are tested.
_POINTS_FOR_FITS = 3600
_POINTS_FOR_PROBABILITY = 144


@dataclass(frozen=True)
class BlindSpotMap:
    """One eye's blind spot, as `load_map` and `Stage.load_map` return it.

    Pixels are from the screen centre, y up, on the rig that it is expressed for. Degrees are from
    the fixation point, right and up positive.

    Attributes:
        blind_spot: The measured blind spot. It has `center_deg`, `width_deg` and `height_deg`, the
            same three in `_px`, and its border points as `contour_deg` and `vertices_px`.
        safe_zone: The upright ellipse inside the blind spot in which to hide a stimulus. It has a
            centre, width and height under the same names.
        eye: The eye that was mapped.
        fixation_px: The fixation point.
        complete: Whether the mapping run reached its end.
        simulated: Whether the observer was simulated.
        warnings: The mapping run's warnings.
        participant: The participant's label.
    """

    blind_spot: BlindSpot
    safe_zone: Zone
    eye: str
    fixation_px: Point
    complete: bool
    simulated: bool
    warnings: tuple[str, ...]
    participant: str | None = field(default=None, repr=False, compare=False)
    _adaptive: Result | None = field(default=None, repr=False, compare=False)
    # The view that it is expressed for, and the one that it was made in.
    _view: Viewpoint | None = field(default=None, repr=False, compare=False)
    _made_in: Viewpoint | None = field(default=None, repr=False, compare=False)

    def fits(
        self,
        *,
        center_px: Point | None = None,
        size_px: float | Point | None = None,
        center_deg: Point | None = None,
        size_deg: float | Point | None = None,
        shape: Literal["ellipse", "rectangle"] = "ellipse",
    ) -> bool:
        """Return whether an upright stimulus lies wholly inside the safe zone.

        Give its centre and size, both in px or both in degrees. A size is one number, or width
        and height.
        """
        zone = self.safe_zone
        edge, in_px = _edge(center_px, size_px, center_deg, size_deg, shape, _POINTS_FOR_FITS)
        now = self._view_now()
        if now and self._view and now != self._view:
            edge = now.carry_px(edge if in_px else now.to_px(edge), self._view)
            in_px = True
        if in_px:
            center, room = zone.center_px, (zone.width_px, zone.height_px)
        else:
            center, room = zone.center_deg, (zone.width_deg, zone.height_deg)
        if min(room) <= 0:
            return False
        # In radii of the zone, whose own edge is at 1. The excess allows for rounding error.
        x_radii, y_radii = (2 * (edge - center) / room).T
        return bool(np.all(np.hypot(x_radii, y_radii) <= 1 + 1e-9))

    def probability_hidden(
        self,
        *,
        center_px: Point | None = None,
        size_px: float | Point | None = None,
        center_deg: Point | None = None,
        size_deg: float | Point | None = None,
        shape: Literal["ellipse", "rectangle"] = "ellipse",
        fixation_sd_deg: float | None = None,
    ) -> float:
        """Return the probability that a stimulus, given as for `fits`, is inside the 50% line.

        It can be seen all the same: `probability_seen` says how often. Both need an adaptive map.
        `fixation_sd_deg` is by default that of the run's safe zone.
        """
        edge = _edge(center_px, size_px, center_deg, size_deg, shape, _POINTS_FOR_PROBABILITY)
        return probability_inside(*self._posterior(*edge, fixation_sd_deg))

    def probability_seen(
        self,
        *,
        center_px: Point | None = None,
        size_px: float | Point | None = None,
        center_deg: Point | None = None,
        size_deg: float | Point | None = None,
        shape: Literal["ellipse", "rectangle"] = "ellipse",
        fixation_sd_deg: float | None = None,
        shift_sd_deg: float | Point | None = None,
    ) -> float:
        """Return on what proportion of showings in a later block the stimulus will be seen.

        False alarms are left out. Both SDs are by default those of the run's safe zone.
        """
        edge = _edge(center_px, size_px, center_deg, size_deg, shape, _POINTS_FOR_PROBABILITY)
        posterior, edge_deg, sd_deg = self._posterior(*edge, fixation_sd_deg)
        if shift_sd_deg is None and self._adaptive:
            shift_sd_deg = self._adaptive.get("shift_sd_deg", AdaptiveTable().shift_sd_deg)
        shifts_deg = np.broadcast_to(np.asarray(shift_sd_deg, dtype=float), 2)
        if not np.all((shifts_deg >= 0) & (shifts_deg < math.inf)):
            raise ValueError(f"shift_sd_deg = {shift_sd_deg}: expected 0 or more")
        return probability_seen_later(
            posterior, edge_deg, PositionErrors(sd_deg, as_point(shifts_deg))
        )

    def _posterior(
        self, edge: Floats, in_px: bool, fixation_sd_deg: float | None
    ) -> tuple[Posterior, Floats, float]:
        """Return the posterior, the edge in the degrees that it uses, and the fixation's SD."""
        if self._adaptive is None:
            raise ValueError('only a map made with method = "adaptive" has probabilities')
        sd_deg = self._adaptive["fixation_sd_deg"] if fixation_sd_deg is None else fixation_sd_deg
        if not 0 <= sd_deg < math.inf:
            raise ValueError(f"fixation_sd_deg = {sd_deg}: expected 0 or more")
        now = self._view_now()
        made_in = self._made_in
        if now and made_in and (in_px or now != made_in):
            edge = made_in.to_deg(now.carry_px(edge if in_px else now.to_px(edge), made_in))
        elif in_px:
            raise ValueError("the map's folder has no protocol.toml, so give degrees")
        stored = self._adaptive["belief"]
        arrays: Result = {key: np.array(value) for key, value in stored.items()}
        arrays["origin_deg"] = as_point(stored["origin_deg"])
        return Posterior(**arrays), edge, sd_deg

    def adaptive_result(self) -> Result | None:
        """Return the run's `adaptive` of `result.json`, in the degrees of that run's view."""
        return self._adaptive

    def expressed_for(self, geometry: Geometry, fixation_px: Point | None) -> "BlindSpotMap":
        """Return the map for that screen. Fixation keeps its direction unless a point is named."""
        if (old := self._view) is None:
            raise InputError("The map's folder has no protocol.toml, so its rig is unknown.")
        if fixation_px is None and geometry != old.geometry:
            fixation_px = as_point(geometry.to_px(old.geometry.to_deg(old.fixation_px)))
        new = Viewpoint(geometry, fixation_px or old.fixation_px)
        if new == old:
            return self
        spot = carry_spot(self.blind_spot, old, new)
        safe = carry_zone(self.safe_zone, old, new)
        if not geometry.on_screen([new.fixation_px, safe.center_px]):
            raise InputError(
                f"With fixation at ({new.fixation_px[0]:.0f}, {new.fixation_px[1]:.0f}) px, the "
                f"{self.eye} eye's blind spot or the fixation point is off this screen. Name "
                "another fixation_px, or sit nearer."
            )
        return replace(
            self, blind_spot=spot, safe_zone=safe, fixation_px=new.fixation_px, _view=new
        )

    def _view_now(self) -> Viewpoint | None:
        """Return the view that places are given in: during a run, its screen and `fixate` point."""
        view = CURRENT_VIEW.get()
        if view is None or self._view is None:
            return self._view
        require_same_participant("This", self.participant, view.participant)
        if view.fixation_px is not None:
            return Viewpoint(view.geometry, view.fixation_px)
        # The stage refuses to draw in degrees until the script has said where fixation is.
        view.map_fixation_px = self.expressed_for(view.geometry, None).fixation_px
        view.map_was_asked = True
        return Viewpoint(view.geometry, view.map_fixation_px)


def doubts_of(mapped: BlindSpotMap) -> list[str]:
    """Return every sentence that casts doubt on a map."""
    return [*run_doubts(simulated=mapped.simulated, complete=mapped.complete), *mapped.warnings]


def _edge(
    center_px: Point | None,
    size_px: float | Point | None,
    center_deg: Point | None,
    size_deg: float | Point | None,
    shape: str,
    points: int,
) -> tuple[Floats, bool]:
    """Return points along a stimulus's edge, and whether they are in px."""
    if center_px is not None and size_px is not None and center_deg is size_deg is None:
        center, size = center_px, size_px
    elif center_deg is not None and size_deg is not None and center_px is size_px is None:
        center, size = center_deg, size_deg
    else:
        raise ValueError("give center_px and size_px, or center_deg and size_deg")
    width, height = np.broadcast_to(size, 2)
    if not (width >= 0 and height >= 0):
        raise ValueError(f"size = {size}: expected 0 or more")
    if shape not in ("ellipse", "rectangle"):
        raise ValueError(f'shape = {shape!r}: expected "ellipse" or "rectangle"')
    unit = ellipse_outline((0, 0), (2, 2), points)
    if shape == "rectangle":
        unit /= np.abs(unit).max(axis=1, keepdims=True)
    return np.asarray(unit * (width / 2, height / 2) + center), center_px is not None


def load_map(run_folder: str | os.PathLike[str]) -> BlindSpotMap:
    """Return the blind spot that a run mapped.

    Raises `ValueError` if the folder holds no map, and warns of anything that casts doubt on it.
    """
    loaded = read_map(Path(run_folder))
    if view := CURRENT_VIEW.get():
        require_same_participant(run_folder, loaded.participant, view.participant)
        loaded = loaded.expressed_for(view.geometry, None)
        view.map_fixation_px = loaded.fixation_px
    if doubts := doubts_of(loaded):
        warnings.warn(f"{run_folder}: {' '.join(doubts)}", stacklevel=2)
    return loaded


class MapSources(TypedDict):
    """All that a map is made from, as a study's journal keeps it."""

    folder: str
    # The keys of its result.json that a map has.
    result: Result
    # None if the folder has no protocol.toml.
    protocol: dict[str, object] | None


def read_map(folder: Path) -> BlindSpotMap:
    """Return the map in a run folder, as it was made, without warnings."""
    return map_from(read_sources(folder))


def read_sources(folder: Path) -> MapSources:
    """Read what a run folder's map is made from. Raise `InputError` if it has none."""
    path = folder / RESULT
    try:
        result = _read_result(folder)
        require_known_format(result["format"], path)
        if not result.get("blind_spot"):
            reasons = [words for words in result.get("warnings", ()) if words.startswith("No map")]
            raise InputError(" ".join([f"{path}: the run mapped no blind spot.", *reasons]))
        kept = {key: result[key] for key in _KEYS_OF_A_MAP} | {"adaptive": result.get("adaptive")}
        protocol = read_toml(folder / PROTOCOL) if (folder / PROTOCOL).exists() else None
        sources = MapSources(
            folder=str(folder), result=json.loads(to_json(kept)), protocol=protocol
        )
        # So that a result with a part missing is refused here.
        map_from(sources)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, AttributeError, KeyError, TypeError):
        raise InputError(f"{path}: damaged, or not the result of a run.") from None
    return sources


def made_with(sources: MapSources) -> BlindSpotSettings | None:
    """Return the settings of the run that made a map, if its folder had them."""
    if sources["protocol"] is None:
        return None
    path = Path(sources["folder"]) / PROTOCOL
    return validate(BlindSpotSettings, sources["protocol"], str(path), None)


def map_from(sources: MapSources) -> BlindSpotMap:
    settings = made_with(sources)
    return map_of(sources["result"], settings.rig.geometry if settings else None)


def map_of(result: Result, geometry: Geometry | None) -> BlindSpotMap:
    """Return the map in a run's result. `geometry` is that of its rig, if that is known."""
    view = Viewpoint(geometry, as_point(result["fixation_px"])) if geometry else None
    return BlindSpotMap(
        blind_spot=BlindSpot(**_fields_of(BlindSpot, result["blind_spot"])),
        safe_zone=Zone(**_fields_of(Zone, result["safe_zone"])),
        eye=result["eye"],
        fixation_px=as_point(result["fixation_px"]),
        complete=result["complete"],
        simulated=result["simulated"],
        warnings=tuple(result["warnings"]),
        participant=result["participant"],
        _adaptive=result.get("adaptive"),
        _view=view,
        _made_in=view,
    )


def _read_result(folder: Path) -> Result:
    """Return a run's result.json, or work it out anew if that is missing or outdated."""
    if (folder / RESULT).exists() or not (folder / JOURNAL).exists():
        result: Result = json.loads((folder / RESULT).read_bytes())
        outdated = result.get("adaptive") and "shift_sd_deg" not in result["adaptive"]
        if not (outdated and (folder / JOURNAL).exists()):
            return result
    # The run was killed before it could write its result, or its zone has the older meaning.
    run = Recorded(folder)
    protocol = folder / PROTOCOL
    plan = make_plan(validate(BlindSpotSettings, read_toml(protocol), str(protocol), None))
    return build_result(run, plan.settings, analyse(plan, run.events))


def _fields_of(zone: type[Zone], stored: Result) -> Result:
    """Return the arguments that make a zone of that class from its keys in a result."""
    return {key.name: _tuples(stored[key.name]) for key in fields(zone)}


def _tuples(value: object) -> object:
    """Return a value from JSON with each of its lists as a tuple."""
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
