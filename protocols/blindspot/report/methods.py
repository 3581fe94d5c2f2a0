"""The blind spot's sentences in a report's Methods."""

from collections import Counter
from collections.abc import Iterator

from ....analysis.report.methods import always_had_gaze, counted, ever_had_gaze, listed, were
from ....engine.frame import Event, Result
from ....engine.recording.recorded import Recorded
from ..perimetry import EARLIEST_PRESS_S, WINDOW_LIMITS_S
from ..plan import Plan
from .adaptive import unseen_percent

_METHODS = {
    "published": "the method of Ling, Silson and McIntosh (2021)",
    "adaptive": "an adaptive Bayesian method",
}
# The model compares a trial's gaze with that of at least three before it.
_FEWEST_GAZES = 4


def sentences(plan: Plan, run: Recorded, result: Result) -> Iterator[str]:
    trials = [trial for trial in run.of("trial") if trial["accepted"]]
    own = [trial for trial in trials if trial["section"] == plan.settings.method]
    yield _outcome(plan, result, len(own))
    if correction := plan.settings.correction:
        yield f"The participant's optical correction was: {correction}."
    if result["paths"] or run.of("trial") or result["blind_spot"]:
        yield from _stimuli(plan, result)
    yield from _paths(result)
    yield from _staircases(plan, result)
    if _has_zone(result) and result["safe_zone_seen"]["shrunk"]:
        yield (
            "The safe zone was made smaller than half of the map, to leave a margin with which it "
            f"was predicted to go unseen on {unseen_percent(result)} of trials in a later block."
        )
    if own and plan.settings.method == "adaptive":
        yield from _adaptive(plan, result, own)
        yield from _gaze_correction(plan, own)
        yield from _model(run.of("prior")[0], result)
    yield from _validation(plan, result, trials)
    if run.of("trial") and ever_had_gaze(run):
        yield (
            f"{'A' if always_had_gaze(run) else 'While the eye was tracked, a'} trial was repeated "
            f"if gaze was lost or more than {plan.tolerance_px / plan.px_per_deg_at_fixation:.2g}° "
            "from fixation during the stimulus."
        )


def _has_zone(result: Result) -> bool:
    return bool(result["safe_zone"]) and result["safe_zone"]["width_deg"] > 0


def _shown(plan: Plan, result: Result, duration_s: float) -> str:
    # The original showed each stimulus one frame longer than it was told to.
    frames = plan.settings.rig.frames(duration_s) + (result["engine_version"] is None)
    return f"{1000 * frames / result['timing']['refresh_hz']:.0f} ms"


def _outcome(plan: Plan, result: Result, trials: int) -> str:
    settings = plan.settings
    spot = f"{settings.eye} eye's blind spot"
    if settings.method == "recheck":
        if not trials:
            return f"An earlier map of the {spot} was to be checked, but no trial was accepted."
        return (
            f"An earlier map of the {spot} was checked in {counted(trials, 'yes/no trial')} of "
            f"{_shown(plan, result, settings.adaptive.duration_s)}."
        )
    if result["blind_spot"]:
        return f"The {spot} was mapped by {_METHODS[settings.method]}."
    return f"An attempt to map the {spot} by {_METHODS[settings.method]} gave no map."


def _stimuli(plan: Plan, result: Result) -> Iterator[str]:
    frames = result["realised"]["frames_per_reversal"]
    rate = frames and result["timing"]["refresh_hz"] / frames
    yield (
        f"The fixation mark was a bull's-eye of "
        f"{plan.fixation_size_px / plan.px_per_deg_at_fixation:.2f}°. The probe was a disc of "
        f"{plan.probe_size_px / plan.px_per_deg_at_blind_spot:.2f}°"
        + (f" that reversed its contrast {rate:.4g} times a second." if rate else ".")
    )
    if plan.settings.rig.stereo and result["engine_version"]:
        yield f"It was drawn for the {plan.settings.eye} eye alone."


def _paths(result: Result) -> Iterator[str]:
    skipped = sum(path["skipped"] for path in result["paths"])
    if clicked := len(result["paths"]) - skipped:
        yield (
            f"The participant moved it along {counted(clicked, 'path')} and clicked where it "
            "disappeared or reappeared."
        )
    if skipped:
        yield f"Of {counted(clicked + skipped, 'path')} begun, {were(skipped)} skipped."


def _staircases(plan: Plan, result: Result) -> Iterator[str]:
    table, staircases = plan.settings.staircase, result["staircases"]
    begun = [one for one in staircases if one["levels_px"]]
    if not begun:
        if result["blind_spot"] and plan.settings.method == "published":
            if result["engine_version"] is None and table.enabled:
                yield "The files have no record of the staircases."
            else:
                yield "No staircase was run, so the border points are as clicked."
        return
    steps = ", ".join(f"{px / plan.px_per_deg_at_blind_spot:.2f}" for px in plan.steps_px)
    yield (
        f"A {table.n_up}-up-{table.n_down}-down staircase was run at {len(begun)} of "
        f"{len(result['blind_spot']['vertices_px'])} border points (steps of {steps}°, "
        f"presentations of {_shown(plan, result, table.duration_s)}, "
        f"{counted(sum(len(one['levels_px']) for one in begun), 'trial')})."
    )
    unfinished = [one for one in begun if one["threshold_px"] is None]
    given_up = sum(
        len(one["levels_px"]) >= table.min_trials + table.max_extra_trials for one in unfinished
    )
    finished, stopped = len(begun) - len(unfinished), len(unfinished) - given_up
    if result["engine_version"] is None:
        yield "The border points are those that the other tool stored."
        return
    threshold = {
        "last_level": "the last level shown",
        "reversals": f"the mean of the last {counted(table.last_reversals, 'reversal')}",
        "at_min_trials": f"the level of trial {table.min_trials}",
    }[table.threshold]
    rule = f"at least {counted(table.min_trials, 'trial')} and "
    rule += counted(table.min_reversals, "reversal")
    if finished:
        yield f"Of these, {finished} finished, with {rule}, and gave {threshold} as the border."
    if given_up:
        yield (
            f"After {counted(table.min_trials + table.max_extra_trials, 'trial')} without "
            f"{counted(table.min_reversals, 'reversal')}, {were(given_up)} given up."
        )
    if stopped:
        yield f"When the run stopped, {were(stopped)} unfinished."
    if finished < len(staircases):
        yield f"That left {counted(len(staircases) - finished, 'point')} as clicked."


def _adaptive(plan: Plan, result: Result, trials: list[Event]) -> Iterator[str]:
    settings, roles = plan.settings, Counter(trial["role"] for trial in trials)
    start = "the population's norms"
    if settings.has_paths or settings.earlier_run:
        start = "these clicks" if settings.has_paths else "the map of an earlier run"
    elif settings.adaptive.search_at_deg:
        start = "a search near ({:g}°, {:g}°)".format(*settings.adaptive.search_at_deg)
    yield f"A model of the contour started from {start}."
    if settings.is_perimetry:
        yield (
            "Probes came at irregular intervals, and the participant pressed a key on seeing one. "
            f"A press counted from {1000 * EARLIEST_PRESS_S:.0f} ms after the onset until "
            "{:g} to {:g} s after it, depending on their reaction times.".format(*WINDOW_LIMITS_S)
        )
    kinds = {
        "to search for the blind spot": roles["search"],
        "near its estimated border": roles["border"],
        "beyond it, to see that it closed": roles["beyond"],
        "well inside or outside it, to catch guessing": roles["inside"] + roles["outside"],
    }
    given = "The model was given" if settings.is_perimetry else "It was given"
    yield (
        f"{given} {counted(len(trials), 'probe' if settings.is_perimetry else 'yes/no trial')} of "
        f"{_shown(plan, result, settings.adaptive.duration_s)}: "
        f"{listed(f'{count} {words}' for words, count in kinds.items() if count)}."
    )
    if roles["border"]:
        yield "Border probes were placed to reduce the contour's posterior variance."


def _gaze_correction(plan: Plan, trials: list[Event]) -> Iterator[str]:
    gain = plan.settings.adaptive.gaze_gain
    if gain and sum(trial.get("gaze_x_deg") is not None for trial in trials) >= _FEWEST_GAZES:
        yield (
            f"In the model, though not on the screen, a probe's position was corrected by {gain:g} "
            "times the offset of reported gaze from that of recent trials, where both were known."
        )


def _model(prior: Event, result: Result) -> Iterator[str]:
    if not result["blind_spot"]:
        return
    adaptive = result["adaptive"]
    if not prior.get("learns"):
        yield (
            "Probes were placed, and the contour was fitted, with the border's softness fixed at "
            "an SD of 0.2°. The band and the safe zone were worked out anew for this report."
        )
    elif softness := adaptive.get("border_sd_deg"):
        yield (
            "Some were moved a little off the border to measure its softness. The "
            f"model estimated that as an SD of {softness['value']:.2f}°, the false-alarm rate as "
            f"{adaptive['false_alarm_rate']['value']:.1%} and the miss rate as "
            f"{adaptive['miss_rate']['value']:.1%}."
        )
    if _has_zone(result) and (shift_deg := adaptive.get("shift_sd_deg")):
        yield (
            "The safe zone was the largest upright ellipse that, if filled, was predicted to go "
            f"unseen on {unseen_percent(result)} of trials in a later block, "
            "given the contour's uncertainty, the border's softness, a fixation error with an SD "
            f"of {adaptive['fixation_sd_deg']:g}°, and a shift between blocks with SDs of "
            f"{shift_deg[0]:g}° horizontally and {shift_deg[1]:g}° vertically."
        )


def _validation(plan: Plan, result: Result, trials: list[Event]) -> Iterator[str]:
    settings = plan.settings
    if scaling := result["scaling"]:
        used = [scale for scale, n in zip(scaling["scales"], scaling["trials"], strict=True) if n]
        sizes = f"{len(used)} sizes from {used[0]:.3g} to " if len(used) > 1 else ""
        yield (
            f"The map was tested with noise ellipses of {sizes}{used[-1]:.3g} times its own size, "
            f"in {counted(sum(scaling['trials']), 'trial')} of "
            f"{_shown(plan, result, settings.scaling.duration_s)}."
        )
    if heat := result["heat_map"]:
        rows, columns = len(heat["y_px"]), len(heat["x_px"])
        count = sum(trial["section"] == "heat_map" for trial in trials)
        if result["engine_version"] is None:
            # Its tracking file may be absent.
            count = rows * columns * settings.heat_map.repeats
        tested = sum(share is not None for row in heat["visibility"] for share in row)
        yield (
            f"The map was tested in {'all' if tested == rows * columns else tested} cells of a "
            f"grid of {rows} \u00d7 {columns}, in {counted(count, 'trial')} of "
            f"{_shown(plan, result, settings.heat_map.duration_s)}."
        ).replace(" 1 cells", " 1 cell")
