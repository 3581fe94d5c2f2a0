"""A recheck between the blocks of a lab's own study: `Stage.recheck`."""

from dataclasses import replace
from functools import partial

from ...engine.config.settings import Settings
from ...engine.frame import Event, Result
from ...engine.geometry import as_point
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Bullseye
from ...engine.study.stage import Stage
from ...engine.study.trials import Rules
from .adaptive.recheck import Rechecker
from .adaptive.recheck_result import recheck_findings, recheck_words
from .adaptive.result import showable
from .earlier import prior_from_map, zone_claim_of
from .maps import BlindSpotMap
from .plan import Plan, make_plan
from .screen import Screen
from .settings import BlindSpotSettings, RecheckTable, TextTable
from .wording import instruction_text

# The columns that the model reads and these trials lack. They do not keep the gaze, so no probe's
# position is corrected for it.
_MISSING_COLUMNS = {"gaze_x_deg": None, "gaze_y_deg": None, "role": "border"}
# Fixation must have been held for this long before a probe.
_STEADY_FIXATION_S = 0.1


def plan_for(
    study: Settings, spot: BlindSpotMap, made_with: BlindSpotSettings | None, table: RecheckTable
) -> Plan:
    """Return the plan for rechecking a map on the study's rig and background.

    `made_with` is the protocol of the run that made the map. If it is known, the recheck has the
    same probe size, timing and instructions.
    """
    keys: dict[str, object] = {
        "kind": "blindspot",
        "eye": spot.eye,
        "recheck": table,
        "rig": study.rig,
        "background": study.background,
    }
    if made_with:
        map_plan = make_plan(made_with)
        keys["probe"] = {"size_deg": map_plan.probe_size_px / map_plan.px_per_deg_at_blind_spot}
        # The map itself says where to probe.
        keys["adaptive"] = made_with.adaptive.model_copy(update={"search_at_deg": None})
        keys["text"] = made_with.text
    plan = make_plan(BlindSpotSettings.model_validate(keys))
    # The probe keeps its size in degrees at the place where this map has the blind spot.
    scale = plan.geometry.px_per_deg(spot.blind_spot.center_px) / plan.px_per_deg_at_blind_spot
    return replace(plan, fixation_px=spot.fixation_px, probe_size_px=plan.probe_size_px * scale)


def recheck_in_study(
    stage: Stage, plan: Plan, spot: BlindSpotMap, number: int, text: str | None
) -> Procedure[Result]:
    """Run yes/no trials until the model has a verdict on the map, and return its findings.

    `number` tells the study's rechecks apart. `text`, if given, replaces the usual instructions.
    """
    screen = Screen(plan, stage)
    settings = plan.settings
    labels = {"section": "recheck", "recheck": number}
    model = Rechecker(
        prior_from_map(spot),
        settings.recheck,
        gaze_gain=0,
        showable=partial(showable, plan),
        claim=zone_claim_of(spot),
    )
    # A resumed run goes on from the trials that it has.
    for row in stage.recorded("trial", **labels):
        if row["accepted"]:
            model.record(row | _MISSING_COLUMNS)

    instructions = _instructions(settings) if text is None else text
    rules = Rules(tries=None, timing_repeats=settings.max_timing_repeats)
    while True:
        rng = stage.rng(f"recheck {number}, trial {len(model.responses) + 1}")
        probe = yield from screen.pause_and_compute(model.propose(rng), settings.adaptive.pause_s)
        if probe is None:
            break
        # An empty text is left out, so only the first trial has instructions.
        yield from stage.instruct(instructions)
        instructions = ""
        row = yield from stage.trial(partial(_trial, screen, *probe.point_deg), rules, **labels)
        model.record(row | _MISSING_COLUMNS)
    findings = recheck_findings(model, finished=True)
    return findings | {"eye": spot.eye, "text": recheck_words(findings)}


def _instructions(settings: BlindSpotSettings) -> str:
    """Return the instructions for the trials, with an introduction unless they are a lab's own."""
    words = instruction_text(settings, "trials")
    if settings.text.trials != TextTable().trials:
        return words
    other_eye = "left" if settings.eye == "right" else "right"
    eyes = "both eyes open" if settings.rig.stereo else f"your {other_eye} eye covered"
    return f"A short check of your blind spot. Keep {eyes}, and your head as it is.\n\n{words}"


def _trial(screen: Screen, x_deg: float, y_deg: float, **_labels: object) -> Procedure[Event]:
    """Wait for Space and fixation, present a probe at that position, and ask if it was seen."""
    stage = screen.stage
    plan = screen.plan
    probe_px = as_point(plan.geometry.to_px((x_deg, y_deg), plan.fixation_px))

    def bullseye(_t_s: float) -> Bullseye:
        return screen.bullseye

    yield from stage.wait_keys("space", show=[bullseye])
    yield from stage.wait_fixation(bullseye, duration_s=_STEADY_FIXATION_S)
    yield from screen.present(partial(screen.probe, probe_px), plan.settings.adaptive.duration_s)
    # Laying out the question must not keep the probe on the screen.
    yield from screen.show(timed=True)
    key = yield from stage.wait_keys("left", "right", show=[screen.layout.slide("prompt")])
    assert key
    return {"x_deg": x_deg, "y_deg": y_deg, "seen": key.name == "right"}
