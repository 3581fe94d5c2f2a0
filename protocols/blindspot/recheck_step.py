"""A recheck between the blocks of a lab's own study: `Stage.recheck`."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...engine.config.settings import Settings
from ...engine.frame import Event, Result
from ...engine.geometry import as_point
from ...engine.stimuli.scene import Procedure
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

# A study's trials do not keep the gaze, so no probe's place is corrected for it.
_NO_GAZE = {"gaze_x_deg": None, "gaze_y_deg": None, "role": "border"}
_STEADY_S = 0.1


def plan_for(
    study: Settings, spot: BlindSpotMap, made_with: BlindSpotSettings | None, table: RecheckTable
) -> Plan:
    """With the map's own probe size, timing and words, on the study's rig and background."""
    keys: dict[str, Any] = {"kind": "blindspot", "eye": spot.eye, "recheck": table}
    keys |= {"rig": study.rig, "background": study.background}
    if made_with:
        old = make_plan(made_with)
        keys["probe"] = {"size_deg": old.probe_size_px / old.px_per_deg_at_blind_spot}
        # The map itself says where to probe.
        keys["adaptive"] = made_with.adaptive.model_copy(update={"search_at_deg": None})
        keys["text"] = made_with.text
    plan = make_plan(BlindSpotSettings.model_validate(keys))
    scale = plan.geometry.px_per_deg(spot.blind_spot.center_px) / plan.px_per_deg_at_blind_spot
    return replace(plan, fixation_px=spot.fixation_px, probe_size_px=plan.probe_size_px * scale)


def recheck_in_study(
    stage: Stage, plan: Plan, spot: BlindSpotMap, number: int, text: str | None
) -> Procedure[Result]:
    screen, settings = Screen(plan, stage), plan.settings
    labels = {"section": "recheck", "recheck": number}
    on_screen = partial(showable, plan)
    model = Rechecker(prior_from_map(spot), settings.recheck, 0, on_screen, zone_claim_of(spot))
    for row in stage.recorded("trial", **labels):
        if row["accepted"]:
            model.record(row | _NO_GAZE)
    words = _instruction(settings) if text is None else text
    rules = Rules(tries=None, timing_repeats=settings.max_timing_repeats)
    while True:
        thinking = model.propose(stage.rng(f"recheck {number}, trial {len(model.responses) + 1}"))
        probe = yield from screen.pause_for(thinking, settings.adaptive.pause_s)
        if probe is None:
            break
        yield from stage.instruct(words)
        words = ""
        row = yield from stage.trial(partial(_trial, screen, *probe.point_deg), rules, **labels)
        model.record(row | _NO_GAZE)
    found = recheck_findings(model, finished=True)
    return found | {"eye": spot.eye, "text": recheck_words(found)}


def _instruction(settings: BlindSpotSettings) -> str:
    words = instruction_text(settings, "trials")
    if settings.text.trials != TextTable().trials:
        return words
    other = "left" if settings.eye == "right" else "right"
    eyes = "both eyes open" if settings.rig.stereo else f"your {other} eye covered"
    return f"A short check of your blind spot. Keep {eyes}, and your head as it is.\n\n{words}"


def _trial(screen: Screen, x_deg: float, y_deg: float, **_: Any) -> Procedure[Event]:
    stage, plan = screen.stage, screen.plan
    at_px = as_point(plan.geometry.to_px((x_deg, y_deg), plan.fixation_px))
    marks = [lambda _: screen.bullseye]
    yield from stage.wait_keys("space", show=marks)
    yield from stage.wait_fixation(*marks, duration_s=_STEADY_S)
    yield from screen.present(partial(screen.probe, at_px), plan.settings.adaptive.duration_s)
    # Laying out the question must not keep the probe on the screen.
    yield from screen.show(timed=True)
    key = yield from stage.wait_keys("left", "right", show=[screen.layout.slide("prompt")])
    assert key
    return {"x_deg": x_deg, "y_deg": y_deg, "seen": key.name == "right"}
