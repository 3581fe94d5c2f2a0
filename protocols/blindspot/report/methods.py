"""The blind spot's sentences in a report's Methods: what a run did, not what it planned."""

from collections import Counter
from collections.abc import Iterator

from ....analysis.report.methods import always_had_gaze, counted, ever_had_gaze, listed, were
from ....engine.frame import Event, Result
from ....engine.recording.recorded import Recorded
from ..perimetry import EARLIEST_PRESS_S, WINDOW_LIMITS_S
from ..plan import Plan
from ..settings import BlindSpotSettings, StaircaseTable
from .wording import has_safe_zone, unseen_percent

_METHOD_NAMES = {
    "published": "the method of Ling, Silson and McIntosh (2021)",
    "adaptive": "an adaptive Bayesian method",
}
# The model compares a trial's gaze with that of at least three before it.
_MIN_GAZES_FOR_CORRECTION = 4


def sentences(plan: Plan, run: Recorded, result: Result) -> Iterator[str]:
    """Yield the sentences of the paragraph, for those parts of the protocol that the run got to."""
    settings = plan.settings
    accepted_trials = [trial for trial in run.of("trial") if trial["accepted"]]
    # Those of an adaptive map or a recheck. The published method has no section of its own name.
    model_trials = [trial for trial in accepted_trials if trial["section"] == settings.method]

    yield _outcome(plan, result, len(model_trials))
    if settings.correction:
        yield f"The participant's optical correction was: {settings.correction}."
    if result["paths"] or run.of("trial") or result["blind_spot"]:
        yield from _stimuli(plan, result)
    yield from _paths(result)
    yield from _staircases(plan, result)
    if has_safe_zone(result) and result["safe_zone_seen"]["shrunk"]:
        yield (
            "The safe zone was made smaller than half of the map, to leave a margin with which it "
            f"was predicted to go unseen on {unseen_percent(result)} of trials in a later block."
        )
    if model_trials and settings.method == "adaptive":
        yield from _adaptive_trials(plan, result, model_trials)
        yield from _gaze_correction(plan, model_trials)
        if result["blind_spot"]:
            yield from _adaptive_estimates(run.of("prior")[0], result)
    if result["scaling"]:
        yield _scaling(plan, result)
    if result["heat_map"]:
        yield _heat_map(plan, result, accepted_trials)
    if run.of("trial") and ever_had_gaze(run):
        yield _fixation_check(plan, run)


def _is_imported(result: Result) -> bool:
    """Return whether the run was made with the original tool of Ling et al., and imported."""
    return result["engine_version"] is None


def _actual_duration(plan: Plan, result: Result, duration_s: float) -> str:
    """Return how long a stimulus of that nominal duration was on the screen, such as "400 ms"."""
    frames = plan.settings.rig.frames(duration_s)
    if _is_imported(result):
        # The original tool showed each stimulus one frame longer than it was told to.
        frames += 1
    return f"{1000 * frames / result['timing']['refresh_hz']:.0f} ms"


def _outcome(plan: Plan, result: Result, trial_count: int) -> str:
    """Say what was mapped or checked, by which method, and whether that came to anything."""
    settings = plan.settings
    spot = f"{settings.eye} eye's blind spot"
    if settings.method == "recheck":
        if not trial_count:
            return f"An earlier map of the {spot} was to be checked, but no trial was accepted."
        return (
            f"An earlier map of the {spot} was checked in {counted(trial_count, 'yes/no trial')} "
            f"of {_actual_duration(plan, result, settings.adaptive.duration_s)}."
        )
    method = _METHOD_NAMES[settings.method]
    if result["blind_spot"]:
        return f"The {spot} was mapped by {method}."
    return f"An attempt to map the {spot} by {method} gave no map."


def _stimuli(plan: Plan, result: Result) -> Iterator[str]:
    """Describe the fixation target and the probe."""
    fixation_deg = plan.fixation_size_px / plan.px_per_deg_at_fixation
    probe_deg = plan.probe_size_px / plan.px_per_deg_at_blind_spot
    flicker = ""
    if frames_per_reversal := result["realised"]["frames_per_reversal"]:
        reversals_per_s = result["timing"]["refresh_hz"] / frames_per_reversal
        flicker = f" that reversed its contrast {reversals_per_s:.4g} times a second"
    yield f"The fixation mark was a bull's-eye of {fixation_deg:.2f}°."
    yield f"The probe was a disc of {probe_deg:.2f}°{flicker}."
    if plan.settings.rig.stereo and not _is_imported(result):
        yield f"It was drawn for the {plan.settings.eye} eye alone."


def _paths(result: Result) -> Iterator[str]:
    """Say along how many paths the border was clicked, and how many were skipped."""
    begun = len(result["paths"])
    skipped = sum(path["skipped"] for path in result["paths"])
    clicked = begun - skipped
    if clicked:
        yield (
            f"The participant moved it along {counted(clicked, 'path')} and clicked where it "
            "disappeared or reappeared."
        )
    if skipped:
        yield f"Of {counted(begun, 'path')} begun, {were(skipped)} skipped."


def _staircases(plan: Plan, result: Result) -> Iterator[str]:
    """Describe the staircases, or say that a map by the published method had none."""
    rules = plan.settings.staircase
    begun = [staircase for staircase in result["staircases"] if staircase["levels_px"]]
    if not begun:
        if result["blind_spot"] and plan.settings.method == "published":
            if _is_imported(result) and rules.enabled:
                yield "The files have no record of the staircases."
            else:
                yield "No staircase was run, so the border points are as clicked."
        return
    steps = ", ".join(f"{step_px / plan.px_per_deg_at_blind_spot:.2f}" for step_px in plan.steps_px)
    point_count = len(result["blind_spot"]["vertices_px"])
    trial_count = sum(len(staircase["levels_px"]) for staircase in begun)
    yield (
        f"A {rules.n_up}-up-{rules.n_down}-down staircase was run at {len(begun)} of "
        f"{point_count} border points (steps of {steps}°, presentations of "
        f"{_actual_duration(plan, result, rules.duration_s)}, {counted(trial_count, 'trial')})."
    )
    if _is_imported(result):
        yield "The border points are those that the other tool stored."
    else:
        yield from _staircase_endings(rules, begun, planned=len(result["staircases"]))


def _staircase_endings(rules: StaircaseTable, begun: list[Result], planned: int) -> Iterator[str]:
    """Say how many staircases finished, were given up, or were cut off by the end of the run."""
    max_trials = rules.min_trials + rules.max_extra_trials
    unfinished = [staircase for staircase in begun if staircase["threshold_px"] is None]
    finished = len(begun) - len(unfinished)
    given_up = sum(len(staircase["levels_px"]) >= max_trials for staircase in unfinished)
    cut_off = len(unfinished) - given_up
    reversals = counted(rules.min_reversals, "reversal")
    if finished:
        threshold = {
            "last_level": "the last level shown",
            "reversals": f"the mean of the last {counted(rules.last_reversals, 'reversal')}",
            "at_min_trials": f"the level of trial {rules.min_trials}",
        }[rules.threshold]
        yield (
            f"Of these, {finished} finished, with at least {counted(rules.min_trials, 'trial')} "
            f"and {reversals}, and gave {threshold} as the border."
        )
    if given_up:
        yield (
            f"After {counted(max_trials, 'trial')} without {reversals}, {were(given_up)} given up."
        )
    if cut_off:
        yield f"When the run stopped, {were(cut_off)} unfinished."
    if finished < planned:
        yield f"That left {counted(planned - finished, 'point')} as clicked."


def _adaptive_trials(plan: Plan, result: Result, trials: list[Event]) -> Iterator[str]:
    """Describe an adaptive map's prior and task, and count its probes by their purpose."""
    settings = plan.settings
    yield f"A model of the contour started from {_source_of_prior(settings)}."
    if settings.is_perimetry:
        shortest_s, longest_s = WINDOW_LIMITS_S
        yield (
            "Probes came at irregular intervals, and the participant pressed a key on seeing one. "
            f"A press counted from {1000 * EARLIEST_PRESS_S:.0f} ms after the onset until "
            f"{shortest_s:g} to {longest_s:g} s after it, depending on their reaction times."
        )
        given = f"The model was given {counted(len(trials), 'probe')}"
    else:
        given = f"It was given {counted(len(trials), 'yes/no trial')}"
    roles = Counter(trial["role"] for trial in trials)
    counts = {
        "to search for the blind spot": roles["search"],
        "near its estimated border": roles["border"],
        "beyond it, to see that it closed": roles["beyond"],
        "well inside or outside it, to catch guessing": roles["inside"] + roles["outside"],
    }
    purposes = listed(f"{count} {purpose}" for purpose, count in counts.items() if count)
    yield f"{given} of {_actual_duration(plan, result, settings.adaptive.duration_s)}: {purposes}."
    if roles["border"]:
        yield "Border probes were placed to reduce the contour's posterior variance."


def _source_of_prior(settings: BlindSpotSettings) -> str:
    if settings.has_paths:
        return "these clicks"
    if settings.earlier_run:
        return "the map of an earlier run"
    if settings.adaptive.search_at_deg:
        x_deg, y_deg = settings.adaptive.search_at_deg
        return f"a search near ({x_deg:g}°, {y_deg:g}°)"
    return "the population's norms"


def _gaze_correction(plan: Plan, trials: list[Event]) -> Iterator[str]:
    """Describe the correction for gaze, if enough trials had gaze for it to take effect."""
    gain = plan.settings.adaptive.gaze_gain
    trials_with_gaze = sum(trial.get("gaze_x_deg") is not None for trial in trials)
    if gain and trials_with_gaze >= _MIN_GAZES_FOR_CORRECTION:
        yield (
            f"In the model, though not on the screen, a probe's position was corrected by {gain:g} "
            "times the offset of reported gaze from that of recent trials, where both were known."
        )


def _adaptive_estimates(prior_record: Event, result: Result) -> Iterator[str]:
    """Say what the model estimated of the observer, and how it arrived at the safe zone."""
    adaptive = result["adaptive"]
    if not prior_record.get("learns"):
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
    if has_safe_zone(result) and adaptive.get("shift_sd_deg"):
        shift_x_deg, shift_y_deg = adaptive["shift_sd_deg"]
        yield (
            "The safe zone was the largest upright ellipse that, if filled, was predicted to go "
            f"unseen on {unseen_percent(result)} of trials in a later block, "
            "given the contour's uncertainty, the border's softness, a fixation error with an SD "
            f"of {adaptive['fixation_sd_deg']:g}°, and a shift between blocks with SDs of "
            f"{shift_x_deg:g}° horizontally and {shift_y_deg:g}° vertically."
        )


def _scaling(plan: Plan, result: Result) -> str:
    """Describe the Scaling test, with only the sizes that were shown."""
    scaling = result["scaling"]
    trials_by_scale = zip(scaling["scales"], scaling["trials"], strict=True)
    shown = [scale for scale, trial_count in trials_by_scale if trial_count]
    if len(shown) > 1:
        sizes = f"{len(shown)} sizes from {shown[0]:.3g} to {shown[-1]:.3g}"
    else:
        sizes = f"{shown[0]:.3g}"
    return (
        f"The map was tested with noise ellipses of {sizes} times its own size, "
        f"in {counted(sum(scaling['trials']), 'trial')} of "
        f"{_actual_duration(plan, result, plan.settings.scaling.duration_s)}."
    )


def _heat_map(plan: Plan, result: Result, trials: list[Event]) -> str:
    """Describe the heat map, with only the cells that were tested."""
    settings = plan.settings.heat_map
    heat_map = result["heat_map"]
    rows, columns = len(heat_map["y_px"]), len(heat_map["x_px"])
    if _is_imported(result):
        # The tracking file, from which its trials are read, may be absent.
        trial_count = rows * columns * settings.repeats
    else:
        trial_count = sum(trial["section"] == "heat_map" for trial in trials)
    tested = sum(proportion is not None for row in heat_map["visibility"] for proportion in row)
    cells = "all cells" if tested == rows * columns else counted(tested, "cell")
    return (
        f"The map was tested in {cells} of a grid of {rows} \u00d7 {columns}, in "
        f"{counted(trial_count, 'trial')} of {_actual_duration(plan, result, settings.duration_s)}."
    )


def _fixation_check(plan: Plan, run: Recorded) -> str:
    """Say when a trial was rejected for gaze, in a run that was wholly or partly tracked."""
    subject = "A trial" if always_had_gaze(run) else "While the eye was tracked, a trial"
    tolerance_deg = plan.tolerance_px / plan.px_per_deg_at_fixation
    return (
        f"{subject} was repeated if gaze was lost or more than {tolerance_deg:.2g}° from fixation "
        "during the stimulus."
    )
