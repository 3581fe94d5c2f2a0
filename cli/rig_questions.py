"""The questions that `calibrate` asks in the terminal.

Each response goes into the draft of the rig. What the draft already holds is the default.
"""

from collections.abc import Callable, Mapping

import click

from ..engine.config.messages import validate
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from ..engine.gaze.trackers.kinds import GAZE_SOURCE_KINDS
from .rig_draft import DisplayDraft, RigDraft, TrackerDraft
from .terminal import INVALID_ANSWER_HEADING, as_number

# Fills in what has not been asked yet, so that each response can be validated at once.
_PLACEHOLDER_DISPLAY = {
    "size_px": (800, 600),
    "size_cm": (40, 30),
    "distance_cm": 57,
    "refresh_hz": 60,
}
# The sample rate that is offered if the rig has none yet.
_DEFAULT_RATE_HZ = 1000
_TRACKER_KINDS = tuple(name for name, kind in GAZE_SOURCE_KINDS.items() if kind.offered_in_set_up)


def ask_for_rig(draft: RigDraft) -> None:
    """Ask for the rig's name, screens, geometry, display delay and eye tracker."""
    draft["name"] = _ask(
        "A name for this set-up", draft.get("name", "lab"), lambda name: {"name": name}
    )
    display = draft["display"]
    _ask_for_screens(display)
    ask_for_geometry(display)
    display["delay_ms"] = _ask_number(
        "Delay from flip to light in ms, if a photodiode has shown it",
        display.get("delay_ms", 0),
        lambda delay_ms: {"delay_ms": delay_ms},
    )
    draft["tracker"] = _ask_for_tracker(draft.get("tracker", {}))


def ask_for_geometry(display: DisplayDraft) -> None:
    """Ask for the width and height of the visible screen area, and the viewing distance."""
    click.echo("Measure the picture, not the case, and from the eye to the picture's centre.")
    old_size_cm = display.get("size_cm", (None, None))
    display["size_cm"] = [
        _ask_number(f"{side} of the picture in cm", old_cm, lambda cm: {"size_cm": (cm, cm)})
        for side, old_cm in zip(("Width", "Height"), old_size_cm, strict=True)
    ]
    display["distance_cm"] = _ask_number(
        "Viewing distance in cm", display.get("distance_cm"), lambda cm: {"distance_cm": cm}
    )


def ask_for_refresh_rate(display: DisplayDraft) -> None:
    display["refresh_hz"] = _ask_number(
        "The monitor's rate in Hz", display.get("refresh_hz"), lambda hz: {"refresh_hz": hz}
    )


def _ask_for_screens(display: DisplayDraft) -> None:
    """List the screens. If there are several, ask for the participant's and the experimenter's."""
    from ..engine.display.surface import screen_sizes_px

    sizes_px = screen_sizes_px()
    for number, (width, height) in enumerate(sizes_px):
        primary = " (primary)" if number == 0 else ""
        click.echo(f"Screen {number}: {width} x {height} px{primary}")

    # The experimenter's screen is the rig's "operator_screen". It is kept only if chosen again.
    old_operator_screen = str(display.get("operator_screen"))
    display.pop("operator_screen", None)
    if len(sizes_px) == 1:
        screen = 0
    else:
        last = len(sizes_px) - 1
        old_screen = min(display.get("screen", 0), last)
        screen = click.prompt("The participant's screen", old_screen, type=click.IntRange(0, last))
        others = [str(number) for number in range(len(sizes_px)) if number != screen]
        default = old_operator_screen if old_operator_screen in others else others[0]
        choice = click.prompt(
            "The operator's screen", default, type=click.Choice([*others, "none"])
        )
        if choice != "none":
            display["operator_screen"] = int(choice)
    display["screen"] = screen
    display["size_px"] = sizes_px[screen]


def _ask_for_tracker(old: TrackerDraft) -> TrackerDraft:
    """Ask for the eye tracker. The old keys are kept only if its kind stays the same."""
    old_kind = old.get("kind", "none")
    kinds = list(_TRACKER_KINDS)
    if old_kind not in kinds:
        kinds.append(old_kind)
    kind = click.prompt("Eye tracker", old_kind, type=click.Choice(kinds, case_sensitive=False))
    tracker: TrackerDraft = old if kind == old.get("kind") else {"kind": kind}
    facts = GAZE_SOURCE_KINDS[kind]
    if facts.is_real_tracker:
        hint = f" ({facts.usual_address} unless it was changed)" if facts.usual_address else ""
        tracker["address"] = _ask(
            f"The address of the tracker's computer{hint}",
            tracker.get("address"),
            lambda address: {"tracker": {"address": address}},
        )
    if facts.rates_hz:
        old_rate = str(tracker.get("rate_hz", _DEFAULT_RATE_HZ))
        rate = click.prompt(
            "Samples a second", old_rate, type=click.Choice(list(map(str, facts.rates_hz)))
        )
        tracker["rate_hz"] = int(rate)
    return tracker


def _ask_number(
    question: str,
    default: float | None,
    as_display_keys: Callable[[float | str], Mapping[str, object]],
) -> float:
    """Ask for a number of the rig's [display] until the response is valid there.

    `as_display_keys` puts a response under its key. It gets a text if the response is no number.
    """

    def as_rig_keys(response: str) -> Mapping[str, object]:
        return {"display": {**_PLACEHOLDER_DISPLAY, **as_display_keys(as_number(response))}}

    default_text = None if default is None else f"{default:g}"
    return float(as_number(_ask(question, default_text, as_rig_keys)))


def _ask(
    question: str, default: str | None, as_rig_keys: Callable[[str], Mapping[str, object]]
) -> str:
    """Ask until the response is valid in a rig, at the place where `as_rig_keys` puts it."""
    while True:
        response: str = click.prompt(question, default, type=str).strip()
        keys = {"display": _PLACEHOLDER_DISPLAY, **as_rig_keys(response)}
        try:
            validate(Rig, keys, INVALID_ANSWER_HEADING, folder=None)
        except InputError as error:
            click.echo(error)
        else:
            return response
