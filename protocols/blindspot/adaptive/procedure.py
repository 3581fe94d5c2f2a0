"""The trials of an adaptive map or a recheck. The model thinks in the pause after each."""

from dataclasses import asdict
from functools import partial

from ....engine.geometry import as_point
from ....engine.stage import Procedure
from ..trial import TrialScreen, ask
from .result import Result, conclude, model_for, start_of
from .start import Start


def run_adaptive(screen: TrialScreen, start: Start) -> Procedure[Result]:
    plan, stage = screen.plan, screen.stage
    section, table = plan.settings.method, plan.settings.adaptive
    if past := stage._past("prior"):
        start = start_of(past[0])
    else:
        stage.log("prior", **asdict(start))
    model = model_for(plan, start)
    while screen.past_trials and screen.past_trials[0]["section"] == section:
        model.record(screen.past_trials.popleft())

    pause_s = 0.0
    while True:
        number = len(model.answers) + 1
        thinking = model.propose(stage.rng(f"{section} {number}"))
        probe = yield from screen.pause_for(thinking, pause_s)
        if probe is None:
            break
        screen.show_progress(f"Trial {number}")
        probe_px = as_point(plan.geometry.to_px(probe.point_deg, plan.fixation_px))
        target = partial(screen.probe, probe_px)
        model.record((yield from ask(screen, table, target, section=section, role=probe.role)))
        pause_s = table.pause_s
    if not stage._past("adaptive_done"):
        stage.log("adaptive_done")
    return (yield from screen.pause_for(conclude(plan, model, finished=True), 0))
