"""A protocol worked out for its rig: every size in pixels."""

from dataclasses import dataclass
from typing import Any

from ...engine.config.table import other_unit
from ...engine.geometry import Geometry, Point, as_point
from . import norms
from .settings import BlindSpotSettings

_PAPER_RIG = Geometry((1280, 960), (40, 30), 57)
# The paper's sizes, in its own pixels.
_PAPER_PX: dict[str, dict[str, Any]] = {
    "fixation": {"position_px": (300, 0), "size_px": 40},
    "probe": {"size_px": 12},
    "staircase": {"start_px": 50, "steps_px": (30, 15, 7, 3)},
    # The paper does not give the size of its squares.
    "scaling": {"square_px": 8},
}
_PAPER_TOLERANCE_DEG = 1.5
_PATHS_OF_MODE = {"low": 1, "medium": 3, "high": 5}
# The height that the original spreads its horizontal paths over.
_ASSUMED_HEIGHT_DEG = 7.5
# Tried in turn when no planned horizontal path meets the blind spot, as for one that lies low.
# The last four are for a small one that lies between the others.
_SPARE_HEIGHTS_DEG = (-2.0, -4.0, 2.0, -6.0, -1.0, -3.0, 1.0, -5.0)


@dataclass(frozen=True)
class Plan:
    settings: BlindSpotSettings
    geometry: Geometry
    # +1 where the blind spot is to the right of fixation.
    side: int
    fixation_px: Point
    fixation_size_px: float
    tolerance_px: float
    px_per_deg_at_fixation: float
    px_per_deg_at_blind_spot: float
    probe_size_px: float
    frames_per_reversal: int
    horizontal_paths_px: tuple[float, ...]
    spare_paths_px: tuple[float, ...]
    # None: placed by what the horizontal paths find.
    vertical_paths_px: tuple[float, ...] | None
    vertical_path_count: int
    cardinal_only: bool
    start_px: float
    steps_px: tuple[float, ...]
    square_px: float

    @property
    def path_count(self) -> int:
        return len(self.horizontal_paths_px) + self.vertical_path_count + 1

    @property
    def vertex_count(self) -> int:
        return 4 if self.cardinal_only else 2 * self.path_count


def spread(count: int) -> list[float]:
    """Offsets of `count` paths, as shares of the span: the middle, then up, then down."""
    steps = range(1, count // 2 + 1)
    return [step / (count + 1) for step in (0, *steps, *(-step for step in steps))]


def with_default_sizes(settings: BlindSpotSettings) -> BlindSpotSettings:
    """Fill in the sizes left out, at the visual angle that they had on the paper's rig."""
    ratio = settings.rig.geometry.px_per_deg() / _PAPER_RIG.px_per_deg()

    def scaled(value: Any) -> Any:
        return tuple(map(scaled, value)) if isinstance(value, tuple) else round(value * ratio, 2)

    defaults = {
        name: {key: scaled(value) for key, value in sizes.items()}
        for name, sizes in _PAPER_PX.items()
    }
    defaults["fixation"]["tolerance_deg"] = _PAPER_TOLERANCE_DEG
    tables = {}
    for name, sizes in defaults.items():
        table = getattr(settings, name)
        given = table.model_dump(exclude_none=True)
        missing = {k: v for k, v in sizes.items() if not {k, other_unit(k)} & given.keys()}
        tables[name] = table.model_copy(update=missing)
    return settings.model_copy(update=tables)


def make_plan(settings: BlindSpotSettings) -> Plan:
    settings = with_default_sizes(settings)
    geometry = settings.rig.geometry
    fixation, border, staircase = settings.fixation, settings.border, settings.staircase
    side = 1 if settings.eye == "right" else -1
    x_px, y_px = fixation.position_px or as_point(geometry.to_px(fixation.position_deg or (0, 0)))
    # Fixation leaves room on the side where the blind area is sought.
    fixation_px = (0.0 - (1 if settings.blind_side == "right" else -1) * abs(x_px), y_px)
    typical_deg = side * norms.CENTER_DEG[0], norms.CENTER_DEG[1]
    typical_deg = settings.adaptive.search_at_deg or typical_deg
    typical_px = as_point(geometry.to_px(typical_deg, fixation_px))
    at_fixation, at_blind_spot = geometry.px_per_deg(fixation_px), geometry.px_per_deg(typical_px)

    def height_px(elevation_deg: float) -> float:
        return as_point(geometry.to_px((typical_deg[0], elevation_deg), fixation_px))[1]

    def above_fixation_px(height_deg: float) -> float:
        return y_px + round(as_point(geometry.to_px((0, height_deg)))[1])

    count = _PATHS_OF_MODE[border.mode]
    horizontal = border.horizontal_paths_px or tuple(
        height_px(deg) for deg in border.horizontal_paths_deg or ()
    )
    vertical = border.vertical_paths_px or tuple(
        as_point(geometry.to_px((deg, 0), fixation_px))[0]
        for deg in border.vertical_paths_deg or ()
    )
    rate = settings.probe.reversals_per_s
    return Plan(
        settings=settings,
        geometry=geometry,
        side=side,
        fixation_px=fixation_px,
        fixation_size_px=_px(fixation.size_px, fixation.size_deg, at_fixation),
        tolerance_px=_px(fixation.tolerance_px, fixation.tolerance_deg, at_fixation),
        px_per_deg_at_fixation=at_fixation,
        px_per_deg_at_blind_spot=at_blind_spot,
        probe_size_px=_px(settings.probe.size_px, settings.probe.size_deg, at_blind_spot),
        frames_per_reversal=max(1, round(settings.rig.display.refresh_hz / max(rate, 1e-3)))
        if rate
        else 0,
        horizontal_paths_px=horizontal
        or tuple(above_fixation_px(share * _ASSUMED_HEIGHT_DEG) for share in spread(count)),
        spare_paths_px=tuple(map(above_fixation_px, _SPARE_HEIGHTS_DEG)),
        vertical_paths_px=vertical or None,
        vertical_path_count=len(vertical) or count,
        cardinal_only=count == 1 and not horizontal and not vertical,
        start_px=_px(staircase.start_px, staircase.start_deg, at_blind_spot),
        steps_px=staircase.steps_px
        or tuple(deg * at_blind_spot for deg in staircase.steps_deg or ()),
        square_px=_px(settings.scaling.square_px, settings.scaling.square_deg, at_blind_spot),
    )


def _px(px: float | None, deg: float | None, px_per_deg: float) -> float:
    if px is not None:
        return px
    assert deg is not None
    return deg * px_per_deg


def planned_trials(plan: Plan) -> dict[str, int]:
    """The planned number of trials in each section that will run."""
    settings = plan.settings
    scaling, heat = settings.scaling, settings.heat_map
    counts = {
        "staircase": plan.vertex_count * settings.staircase.min_trials,
        "adaptive": settings.adaptive.trials,
        "recheck": settings.recheck.trials,
        "scaling": scaling.steps * scaling.repeats,
        "heat_map": heat.rows * heat.columns * heat.repeats,
    }
    running = {
        "published": ["staircase"] * settings.staircase.enabled + [settings.validation.method],
        "adaptive": ["adaptive", settings.validation.method],
        "recheck": ["recheck"],
    }[settings.method]
    return {section: count for section, count in counts.items() if section in running}
