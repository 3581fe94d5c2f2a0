"""The protocol and its result in a few lines for the terminal."""

from ....engine.frame import Result
from ..adaptive.recheck_result import recheck_words
from ..analysis import realised
from ..plan import Plan, planned_trials
from .adaptive import safe_words
from .progress import SECTION_NAMES, progress, timing_of


def describe(plan: Plan) -> list[tuple[str, str]]:
    settings = plan.settings
    border, staircase = settings.border, settings.staircase
    at_fixation, at_blind_spot = plan.px_per_deg_at_fixation, plan.px_per_deg_at_blind_spot
    rate = realised(plan)["reversals_per_s"]
    flicker = (
        f"reverses every {plan.frames_per_reversal} frames: "
        f"{rate:.2f} reversals or {rate / 2:.1f} cycles a second"
    )
    advance = "by Space" if border.advance == "space" else "by itself"
    own_paths = border.model_dump(exclude_none=True).keys() - {"mode", "advance", "round_trips"}
    rows = [
        ("Eye", settings.eye),
        *([("Correction", settings.correction)] if settings.correction else []),
        (
            "Fixation",
            f"at ({plan.fixation_px[0]:g}, {plan.fixation_px[1]:g}) px, "
            f"size {_size(plan.fixation_size_px, at_fixation)}, "
            f"tolerance {_size(plan.tolerance_px, at_fixation)}",
        ),
        ("Probe", f"{_size(plan.probe_size_px, at_blind_spot)}, {flicker if rate else 'steady'}"),
    ]
    if settings.has_paths:
        paths = f"{plan.path_count} paths of {border.round_trips} round trips, advancing {advance}"
        rows.append(("Border", f"{'own paths' if own_paths else border.mode}: {paths}"))
    adaptive = settings.adaptive
    start = settings.earlier_run or ("the clicks" if settings.has_paths else "the published norms")
    if adaptive.search_at_deg and not settings.earlier_run:
        start = "a search near ({:g}, {:g}) deg".format(*adaptive.search_at_deg)
    sooner = f", stopping at {adaptive.precision_deg:g} deg" if adaptive.precision_deg else ""
    scaling, heat = settings.scaling, settings.heat_map
    steps = ", ".join(f"{step:.3g}" for step in plan.steps_px)
    sections = {
        "staircase": f"{plan.vertex_count} {staircase.order.replace('_', ' ')}, "
        f"{staircase.n_up}-up-{staircase.n_down}-down "
        f"from {plan.start_px:.3g} px in steps of {steps} px",
        "adaptive": f"from {start}{sooner}; safe zone at {100 * adaptive.safe_probability:g}% "
        f"with a fixation SD of {adaptive.fixation_sd_deg:g} deg",
        "recheck": f"of {start}"
        + (f", to within {within:g} deg" if (within := settings.recheck.tolerance_deg) else ""),
        "scaling": f"{scaling.steps} sizes from {scaling.range[0]:g} to {scaling.range[1]:g}",
        "heat_map": f"{heat.rows} rows x {heat.columns} columns",
    }
    planned = planned_trials(plan)
    for section, trials in planned.items():
        timing = timing_of(plan, section)
        rows.append((SECTION_NAMES[section], sections[section]))
        shown, pause = _span(plan, timing.duration_s), _span(plan, timing.pause_s)
        if section == "adaptive" and settings.is_perimetry:
            rows.append(("", f"{trials} probes of {shown} at irregular intervals; Space is seen"))
        else:
            rows.append(("", f"{trials} trials of {shown}, with a pause of {pause}"))
    trial_count, length_s = sum(planned.values()), progress(plan, []).left_s or 0
    bound = " or more" if settings.method == "published" else " or fewer" * bool(sooner)
    rows.append(("Trials", f"{trial_count}{bound}" if trial_count else "none"))
    length = f"{length_s / 60:.0f} minutes" if length_s > 120 else f"{length_s:.0f} seconds"
    rows.append(("Length", f"about {length}"))
    return rows


def _size(size_px: float, px_per_deg: float) -> str:
    return f"{size_px:.4g} px ({size_px / px_per_deg:.2f} deg)"


def _span(plan: Plan, duration_s: float) -> str:
    rig = plan.settings.rig
    frames = rig.frames(duration_s)
    return f"{frames} frames ({1000 * frames / rig.display.refresh_hz:.1f} ms)"


def zones(result: Result) -> list[tuple[str, Result]]:
    rows = [("Measured blind spot", result["blind_spot"]), ("Safe zone", result["safe_zone"])]
    if observer := result.get("observer"):
        rows.insert(0, ("True blind spot (50% seen)", observer))
        if result["staircases"]:
            aim = observer["staircase_aim"]
            rows.insert(1, (f"Staircase aim ({aim['visibility']:.0%} seen)", observer | aim))
    return rows


def summarise(result: Result) -> list[str]:
    if recheck := result["recheck"]:
        return [recheck_words(recheck)] if recheck["verdict"] == "holds" else []
    if result["blind_spot"] is None:
        return [] if result["adaptive"] else ["No map: the border points were not finished."]
    lines = [f"{'(degrees)':28}{'centre x':>9}{'centre y':>10}{'width':>8}{'height':>8}"]
    for name, zone in zones(result):
        x, y = zone["center_deg"]
        lines.append(f"{name:28}{x:9.2f}{y:10.2f}{zone['width_deg']:8.2f}{zone['height_deg']:8.2f}")
    if adaptive := result["adaptive"]:
        for end, name in enumerate(("95% interval, from", "to")):
            x, y, width, height = (
                e["interval"][end] for e in list(adaptive["estimates"].values())[:4]
            )
            lines.insert(-1, f"{name:>26}  {x:9.2f}{y:10.2f}{width:8.2f}{height:8.2f}")
    lines.append(safe_words(result))
    if (heat := result["heat_map"]) and heat["contour_deg"]:
        lines.append(f"{'Heat map (50% seen)':47}{heat['width_deg']:8.2f}{heat['height_deg']:8.2f}")
    if (scaling := result["scaling"]) and scaling["fit"]:
        lines.append(f"Scaling: half seen at {scaling['fit']['midpoint']:.2f} of the mapped size")
    return lines
