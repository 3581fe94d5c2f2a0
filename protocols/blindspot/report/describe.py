"""What a protocol will do on this rig, in a few lines for the terminal before a run."""

from ..analysis import actual_values
from ..plan import Plan, planned_trials
from ..settings import BlindSpotSettings
from .progress import SECTION_NAMES, progress, timing_of

# A longer run's length is given in minutes.
_MAX_LENGTH_IN_SECONDS = 120
# Setting another key under [border] means that the protocol lays out its own paths.
_BASIC_BORDER_KEYS = {"mode", "advance", "round_trips"}


def describe(plan: Plan) -> list[tuple[str, str]]:
    """Return rows of a label and a description, with the actual sizes and durations."""
    settings = plan.settings
    rows: list[tuple[str, str]] = [("Eye", settings.eye)]
    if settings.correction:
        rows.append(("Correction", settings.correction))
    rows.append(("Fixation", _fixation(plan)))
    rows.append(("Probe", _probe(plan)))
    if settings.has_paths:
        rows.append(("Border", _border(plan)))
    trial_counts = planned_trials(plan)
    for section, count in trial_counts.items():
        rows.append((SECTION_NAMES[section], _design(plan, section)))
        rows.append(("", _timing(plan, section, count)))
    rows.append(("Trials", _total_trials(settings, sum(trial_counts.values()))))
    rows.append(("Length", _length(plan)))
    return rows


def _fixation(plan: Plan) -> str:
    """Describe the fixation target and the fixation window."""
    x_px, y_px = plan.fixation_px
    size = _px_and_deg(plan.fixation_size_px, plan.px_per_deg_at_fixation)
    tolerance = _px_and_deg(plan.tolerance_px, plan.px_per_deg_at_fixation)
    return f"at ({x_px:g}, {y_px:g}) px, size {size}, tolerance {tolerance}"


def _probe(plan: Plan) -> str:
    """Describe the probe's size and flicker."""
    size = _px_and_deg(plan.probe_size_px, plan.px_per_deg_at_blind_spot)
    reversals_per_s = actual_values(plan)["reversals_per_s"]
    if not reversals_per_s:
        return f"{size}, steady"
    return (
        f"{size}, reverses every {plan.frames_per_reversal} frames: "
        f"{reversals_per_s:.2f} reversals or {reversals_per_s / 2:.1f} cycles a second"
    )


def _border(plan: Plan) -> str:
    """Describe the paths along which the participant clicks the border."""
    border = plan.settings.border
    has_own_paths = bool(border.model_dump(exclude_none=True).keys() - _BASIC_BORDER_KEYS)
    layout = "own paths" if has_own_paths else border.mode
    advance = "by Space" if border.advance == "space" else "by itself"
    return (
        f"{layout}: {plan.path_count} paths of {border.round_trips} round trips, "
        f"advancing {advance}"
    )


def _design(plan: Plan, section: str) -> str:
    """Describe which stimuli a section of trials shows."""
    settings = plan.settings
    if section == "staircase":
        return _staircase_design(plan)
    if section == "adaptive":
        return _adaptive_design(settings)
    if section == "recheck":
        tolerance_deg = settings.recheck.tolerance_deg
        within = f", to within {tolerance_deg:g} deg" if tolerance_deg else ""
        return f"of {_starting_point(settings)}{within}"
    if section == "scaling":
        smallest, largest = settings.scaling.range
        return f"{settings.scaling.steps} sizes from {smallest:g} to {largest:g}"
    return f"{settings.heat_map.rows} rows x {settings.heat_map.columns} columns"


def _staircase_design(plan: Plan) -> str:
    staircase = plan.settings.staircase
    steps = ", ".join(f"{step_px:.3g}" for step_px in plan.steps_px)
    return (
        f"{plan.vertex_count} {staircase.order.replace('_', ' ')}, "
        f"{staircase.n_up}-up-{staircase.n_down}-down "
        f"from {plan.start_px:.3g} px in steps of {steps} px"
    )


def _adaptive_design(settings: BlindSpotSettings) -> str:
    adaptive = settings.adaptive
    stopping = f", stopping at {adaptive.precision_deg:g} deg" if adaptive.precision_deg else ""
    return (
        f"from {_starting_point(settings)}{stopping}; "
        f"safe zone at {100 * adaptive.safe_probability:g}% "
        f"with a fixation SD of {adaptive.fixation_sd_deg:g} deg"
    )


def _starting_point(settings: BlindSpotSettings) -> str:
    """Name what the prior of an adaptive map or a recheck comes from."""
    if settings.earlier_run:
        return settings.earlier_run
    if settings.adaptive.search_at_deg:
        x_deg, y_deg = settings.adaptive.search_at_deg
        return f"a search near ({x_deg:g}, {y_deg:g}) deg"
    return "the clicks" if settings.has_paths else "the published norms"


def _timing(plan: Plan, section: str, trial_count: int) -> str:
    """Describe how many trials a section has, and how long its stimuli and pauses last."""
    timing = timing_of(plan, section)
    duration = _frames_and_ms(plan, timing.duration_s)
    if section == "adaptive" and plan.settings.is_perimetry:
        return f"{trial_count} probes of {duration} at irregular intervals; Space is seen"
    pause = _frames_and_ms(plan, timing.pause_s)
    return f"{trial_count} trials of {duration}, with a pause of {pause}"


def _total_trials(settings: BlindSpotSettings, planned: int) -> str:
    """Give the planned number of trials, and which way the actual number may differ."""
    if not planned:
        return "none"
    if settings.method == "published":
        return f"{planned} or more"
    if settings.method == "adaptive" and settings.adaptive.precision_deg:
        return f"{planned} or fewer"
    return str(planned)


def _length(plan: Plan) -> str:
    """Say roughly how long the whole run will take."""
    length_s = progress(plan, events=[]).left_s or 0
    if length_s > _MAX_LENGTH_IN_SECONDS:
        return f"about {length_s / 60:.0f} minutes"
    return f"about {length_s:.0f} seconds"


def _px_and_deg(size_px: float, px_per_deg: float) -> str:
    return f"{size_px:.4g} px ({size_px / px_per_deg:.2f} deg)"


def _frames_and_ms(plan: Plan, duration_s: float) -> str:
    """Give a duration as it will actually be, after rounding to whole frames."""
    rig = plan.settings.rig
    frames = rig.frames(duration_s)
    return f"{frames} frames ({1000 * frames / rig.display.refresh_hz:.1f} ms)"
