"""From the first slide to the last. The published method is that of Ling et al. (2021)."""

from ...engine.adaptive.incremental import Incremental
from ...engine.stimuli.scene import Procedure
from . import sections
from .adaptive.prior import Prior
from .adaptive.procedure import run_adaptive
from .outline import BlindSpot, Outline, Zone
from .paths import BorderSection
from .published_zone import published_zone
from .screen import Screen
from .yes_no import YesNo


def map_blind_spot(screen: Screen, border: BorderSection, start: Prior) -> Procedure[None]:
    """`start` is for the adaptive method and the recheck."""
    plan, stage, settings = screen.plan, screen.stage, screen.plan.settings
    if settings.method != "recheck":
        yield from screen.slide("welcome")
        yield from screen.slide("fixate", bullseye=True)

    if settings.has_paths:
        screen.begin_section("border")
        outline = Outline(plan, (yield from border.run()))
        screen.log_once("border_done")
        clicked = outline.blind_spot()
        start = Prior.clicked(clicked.center_deg, (clicked.width_deg, clicked.height_deg))

    spot = safe = None
    if settings.method == "published":
        if settings.staircase.enabled:
            screen.begin_section("trials")
            staircases = sections.Staircases(screen, outline.vertices)
            yield from YesNo(screen, settings.staircase).run(staircases)
            screen.end_section()
        spot = outline.blind_spot()
    else:
        screen.begin_section("perimetry" if settings.is_perimetry else "trials")
        found = yield from run_adaptive(screen, start)
        screen.end_section()
        if "blind_spot" in found:
            spot, safe = BlindSpot(**found["blind_spot"]), Zone(**found["safe_zone"])

    if spot and settings.validation.method != "none":
        screen.begin_section("validation")
        if settings.validation.method == "scaling":
            yield from YesNo(screen, settings.scaling).run(sections.scaling(screen, spot))
        else:
            yield from YesNo(screen, settings.heat_map).run(sections.heat_map(screen, spot))
        screen.end_section()

    stage.complete()
    if spot is None:
        yield from screen.slide("end_without_map")
        return
    if safe is None:
        # The record that began a resumed run gives its format.
        events = [*stage.history[:1], *border.rows]
        working = Incremental(published_zone(plan, spot, events, refined=outline.refined))
        yield from screen.slide("end", each_frame=working.advance)
        safe = working.result().zone
    else:
        yield from screen.slide("end")
    yield from screen.slide("map", *screen.layout.map(spot, safe), bullseye=True)
