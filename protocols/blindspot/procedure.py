"""The course of a blind spot run, from the welcome to the picture of the map.

The published method is that of Ling et al. (2021).
"""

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


def map_blind_spot(screen: Screen, border: BorderSection, prior: Prior) -> Procedure[None]:
    """Run the protocol's sections in turn: border paths, trials at the border, and validation.

    `prior` serves the adaptive method and the recheck. If the run has border paths, the clicked
    outline takes its place.
    """
    plan = screen.plan
    settings = plan.settings
    if settings.method != "recheck":
        yield from screen.slide("welcome")
        yield from screen.slide("fixate", bullseye=True)

    if settings.has_paths:
        screen.begin_section("border")
        crossings = yield from border.run()
        outline = Outline(plan, crossings)
        screen.log_once("border_done")
        clicked = outline.blind_spot()
        prior = Prior.clicked(clicked.center_deg, (clicked.width_deg, clicked.height_deg))

    spot: BlindSpot | None = None
    safe_zone: Zone | None = None
    if settings.method == "published":
        if settings.staircase.enabled:
            screen.begin_section("trials")
            staircases = sections.Staircases(screen, outline.vertices)
            yield from YesNo(screen, settings.staircase).run(staircases)
            screen.end_section()
        spot = outline.blind_spot()
    else:
        screen.begin_section("perimetry" if settings.is_perimetry else "trials")
        result = yield from run_adaptive(screen, prior)
        screen.end_section()
        if "blind_spot" in result:
            spot = BlindSpot(**result["blind_spot"])
            safe_zone = Zone(**result["safe_zone"])

    if spot and settings.validation.method != "none":
        screen.begin_section("validation")
        if settings.validation.method == "scaling":
            yield from YesNo(screen, settings.scaling).run(sections.scaling(screen, spot))
        else:
            yield from YesNo(screen, settings.heat_map).run(sections.heat_map(screen, spot))
        screen.end_section()

    screen.stage.complete()
    if spot is None:
        yield from screen.slide("end_without_map")
        return
    if safe_zone is None:
        safe_zone = yield from _end_while_fitting_zone(screen, border, outline, spot)
    else:
        yield from screen.slide("end")
    yield from screen.slide("map", *screen.layout.map(spot, safe_zone), bullseye=True)


def _end_while_fitting_zone(
    screen: Screen, border: BorderSection, outline: Outline, spot: BlindSpot
) -> Procedure[Zone]:
    """Show the closing text, and return the published method's safe zone, computed meanwhile."""
    # The record that began a resumed run gives its format.
    events = [*screen.stage.history[:1], *border.rows]
    fitting = Incremental(published_zone(screen.plan, spot, events, refined=outline.refined))
    yield from screen.slide("end", each_frame=fitting.advance)
    return fitting.result().zone
