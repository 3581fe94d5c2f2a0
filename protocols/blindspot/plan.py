"""A protocol worked out for its rig, with every size in pixels.

"The paper" is Ling, Silson and McIntosh (2021).
"""

from collections.abc import Mapping
from dataclasses import dataclass

from ...engine.config.table import Table, other_unit
from ...engine.geometry import Geometry, Point, as_point
from . import norms
from .settings import BlindSpotSettings, BorderTable

_PAPER_RIG = Geometry(size_px=(1280, 960), size_cm=(40, 30), distance_cm=57)
# The paper's sizes, in the pixels of its rig.
_PAPER_FIXATION_POSITION_PX = (300, 0)
_PAPER_FIXATION_SIZE_PX = 40
_PAPER_PROBE_SIZE_PX = 12
_PAPER_STAIRCASE_START_PX = 50
_PAPER_STAIRCASE_STEPS_PX = (30, 15, 7, 3)
# Our choice: the paper does not give the size of the squares in Scaling.
_PAPER_SQUARE_PX = 8
_PAPER_TOLERANCE_DEG = 1.5
# How many first horizontal paths each mode has. It has as many vertical ones.
_PATHS_PER_SWEEP = {"low": 1, "medium": 3, "high": 5}
# The height that the original tool spreads its horizontal paths over.
_ASSUMED_HEIGHT_DEG = 7.5
# Tried in turn when no planned horizontal path meets the blind spot, as for one that lies low.
# The last four are for a small one that lies between the others.
_SPARE_HEIGHTS_DEG = (-2.0, -4.0, 2.0, -6.0, -1.0, -3.0, 1.0, -5.0)
# A slower flicker is taken as this, so that its number of frames stays finite.
_MIN_REVERSALS_PER_S = 1e-3


@dataclass(frozen=True)
class Plan:
    """The settings, and what they come to on the rig. Positions are from the screen centre."""

    settings: BlindSpotSettings
    geometry: Geometry
    # 1 for a right eye, whose blind spot is to the right of fixation, and -1 for a left one.
    side: int
    fixation_px: Point
    fixation_size_px: float
    # The radius of the fixation window.
    tolerance_px: float
    px_per_deg_at_fixation: float
    px_per_deg_at_blind_spot: float
    probe_size_px: float
    # The frames between two reversals of the probe's colour, or 0 for a steady probe.
    frames_per_reversal: int
    # The y of the first horizontal paths, and of those to try if all of them miss.
    horizontal_paths_px: tuple[float, ...]
    spare_paths_px: tuple[float, ...]
    # The x of the vertical paths, or None to place them by what the horizontal paths find.
    vertical_paths_px: tuple[float, ...] | None
    vertical_path_count: int
    # Whether the map has only four vertices: those of the vertical and the last horizontal path.
    cardinal_only: bool
    # The first level and the step sizes of each staircase.
    start_px: float
    steps_px: tuple[float, ...]
    # The side of the squares that fill Scaling's ellipses.
    square_px: float

    @property
    def path_count(self) -> int:
        """The number of planned paths: the first horizontal, the vertical, and one last."""
        return len(self.horizontal_paths_px) + self.vertical_path_count + 1

    @property
    def vertex_count(self) -> int:
        """The number of vertices, if every planned path meets the blind spot."""
        return 4 if self.cardinal_only else 2 * self.path_count


def make_plan(settings: BlindSpotSettings) -> Plan:
    """Work out the settings for their rig, with the paper's sizes for any that are left out."""
    settings = _with_default_sizes(settings)
    geometry = settings.rig.geometry
    side = 1 if settings.eye == "right" else -1
    fixation_px = _fixation_px(settings)
    typical_deg = (side * norms.CENTER_DEG[0], norms.CENTER_DEG[1])
    expected_deg = settings.adaptive.search_at_deg or typical_deg
    expected_px = as_point(geometry.to_px(expected_deg, fixation_px))
    px_per_deg_at_fixation = geometry.px_per_deg(fixation_px)
    px_per_deg_at_blind_spot = geometry.px_per_deg(expected_px)

    paths_per_sweep = _PATHS_PER_SWEEP[settings.border.mode]
    own_ys_px = _own_horizontal_paths_px(settings.border, geometry, fixation_px, expected_deg[0])
    own_xs_px = _own_vertical_paths_px(settings.border, geometry, fixation_px)
    default_heights_deg = [offset * _ASSUMED_HEIGHT_DEG for offset in path_offsets(paths_per_sweep)]

    def y_above_fixation_px(height_deg: float) -> float:
        _, height_px = as_point(geometry.to_px((0, height_deg)))
        return fixation_px[1] + round(height_px)

    fixation = settings.fixation
    staircase = settings.staircase
    steps_px = staircase.steps_px or tuple(
        step_deg * px_per_deg_at_blind_spot for step_deg in staircase.steps_deg or ()
    )
    return Plan(
        settings=settings,
        geometry=geometry,
        side=side,
        fixation_px=fixation_px,
        fixation_size_px=_in_px(fixation.size_px, fixation.size_deg, px_per_deg_at_fixation),
        tolerance_px=_in_px(fixation.tolerance_px, fixation.tolerance_deg, px_per_deg_at_fixation),
        px_per_deg_at_fixation=px_per_deg_at_fixation,
        px_per_deg_at_blind_spot=px_per_deg_at_blind_spot,
        probe_size_px=_in_px(
            settings.probe.size_px, settings.probe.size_deg, px_per_deg_at_blind_spot
        ),
        frames_per_reversal=_frames_per_reversal(settings),
        horizontal_paths_px=own_ys_px or tuple(map(y_above_fixation_px, default_heights_deg)),
        spare_paths_px=tuple(map(y_above_fixation_px, _SPARE_HEIGHTS_DEG)),
        vertical_paths_px=own_xs_px or None,
        vertical_path_count=len(own_xs_px) or paths_per_sweep,
        cardinal_only=paths_per_sweep == 1 and not own_ys_px and not own_xs_px,
        start_px=_in_px(staircase.start_px, staircase.start_deg, px_per_deg_at_blind_spot),
        steps_px=steps_px,
        square_px=_in_px(
            settings.scaling.square_px, settings.scaling.square_deg, px_per_deg_at_blind_spot
        ),
    )


def planned_trials(plan: Plan) -> dict[str, int]:
    """Return the planned number of trials of each section that will run, in their order."""
    settings = plan.settings
    if settings.method == "recheck":
        return {"recheck": settings.recheck.trials}
    counts = {}
    if settings.method == "adaptive":
        counts["adaptive"] = settings.adaptive.trials
    elif settings.staircase.enabled:
        counts["staircase"] = plan.vertex_count * settings.staircase.min_trials
    if settings.validation.method == "scaling":
        counts["scaling"] = settings.scaling.steps * settings.scaling.repeats
    elif settings.validation.method == "heat_map":
        heat_map = settings.heat_map
        counts["heat_map"] = heat_map.rows * heat_map.columns * heat_map.repeats
    return counts


def path_offsets(count: int) -> list[float]:
    """Return the offsets of an odd number of evenly spaced paths, as proportions of their span.

    The middle path is first, then the positive offsets, then the negative: 0, 0.25, -0.25 for 3.
    """
    positive = list(range(1, count // 2 + 1))
    negative = [-step for step in positive]
    return [step / (count + 1) for step in [0, *positive, *negative]]


def _with_default_sizes(settings: BlindSpotSettings) -> BlindSpotSettings:
    """Fill in the sizes left out, at the visual angle that they had on the paper's rig."""
    ratio = settings.rig.geometry.px_per_deg() / _PAPER_RIG.px_per_deg()

    def on_this_rig(paper_px: float) -> float:
        return round(paper_px * ratio, 2)

    defaults: dict[str, dict[str, object]] = {
        "fixation": {
            "position_px": tuple(map(on_this_rig, _PAPER_FIXATION_POSITION_PX)),
            "size_px": on_this_rig(_PAPER_FIXATION_SIZE_PX),
            "tolerance_deg": _PAPER_TOLERANCE_DEG,
        },
        "probe": {"size_px": on_this_rig(_PAPER_PROBE_SIZE_PX)},
        "staircase": {
            "start_px": on_this_rig(_PAPER_STAIRCASE_START_PX),
            "steps_px": tuple(map(on_this_rig, _PAPER_STAIRCASE_STEPS_PX)),
        },
        "scaling": {"square_px": on_this_rig(_PAPER_SQUARE_PX)},
    }
    tables = {name: _filled_in(getattr(settings, name), sizes) for name, sizes in defaults.items()}
    return settings.model_copy(update=tables)


def _filled_in(table: Table, defaults: Mapping[str, object]) -> Table:
    """Return a copy of the table with the default of each size that it has in neither unit."""
    given = table.model_dump(exclude_none=True)
    missing = {
        key: default
        for key, default in defaults.items()
        if key not in given and other_unit(key) not in given
    }
    return table.model_copy(update=missing)


def _fixation_px(settings: BlindSpotSettings) -> Point:
    """Return the fixation point, mirrored if need be to leave room on the blind area's side."""
    fixation = settings.fixation
    if fixation.position_px:
        x_px, y_px = fixation.position_px
    else:
        x_px, y_px = as_point(settings.rig.geometry.to_px(fixation.position_deg or (0, 0)))
    blind_sign = 1 if settings.blind_side == "right" else -1
    # Subtracting from 0.0 keeps a central point from becoming -0.0.
    return 0.0 - blind_sign * abs(x_px), y_px


def _own_horizontal_paths_px(
    border: BorderTable, geometry: Geometry, fixation_px: Point, azimuth_deg: float
) -> tuple[float, ...]:
    """Return the y of any horizontal paths that the protocol lists.

    A path given in degrees has that elevation where it passes `azimuth_deg`.
    """
    if border.horizontal_paths_px:
        return border.horizontal_paths_px
    return tuple(
        as_point(geometry.to_px((azimuth_deg, elevation_deg), fixation_px))[1]
        for elevation_deg in border.horizontal_paths_deg or ()
    )


def _own_vertical_paths_px(
    border: BorderTable, geometry: Geometry, fixation_px: Point
) -> tuple[float, ...]:
    """Return the x of any vertical paths that the protocol lists."""
    if border.vertical_paths_px:
        return border.vertical_paths_px
    return tuple(
        as_point(geometry.to_px((azimuth_deg, 0), fixation_px))[0]
        for azimuth_deg in border.vertical_paths_deg or ()
    )


def _frames_per_reversal(settings: BlindSpotSettings) -> int:
    """Return the whole frames between two reversals of the probe's colour, or 0 for no flicker."""
    if not settings.probe.reversals_per_s:
        return 0
    reversals_per_s = max(settings.probe.reversals_per_s, _MIN_REVERSALS_PER_S)
    return max(1, round(settings.rig.display.refresh_hz / reversals_per_s))


def _in_px(size_px: float | None, size_deg: float | None, px_per_deg: float) -> float:
    """Return in pixels a size that is given in one of the two units."""
    if size_px is not None:
        return size_px
    assert size_deg is not None
    return size_deg * px_per_deg
