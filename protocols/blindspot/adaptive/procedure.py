"""The trials of an adaptive map or a recheck. The model thinks in the pause after each."""

from dataclasses import asdict
from functools import partial

from ....engine.frame import Procedure, Result
from ....engine.geometry import as_point
from ..trial import TrialScreen, did_you_see_it
from .recheck_result import conclude, model_for
from .start import Start


def run_adaptive(screen: TrialScreen, start: Start) -> Procedure[Result]:
    plan, stage = screen.plan, screen.stage
    section, table = plan.settings.method, plan.settings.adaptive
    model = model_for(plan, screen.log_once("prior", **asdict(start)))
    for trial in stage.recorded(section=section):
        if trial["accepted"]:
            model.record(trial)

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
        labels = {"section": section, "role": probe.role}
        model.record((yield from did_you_see_it(screen, table, target, last_pause=False, **labels)))
        pause_s = table.pause_s
    screen.log_once("adaptive_done")
    return (yield from screen.pause_for(conclude(plan, model, finished=True), 0))
