"""What `calibrate` asks in the terminal. Answers go into a rig's data, which holds the defaults."""

from collections.abc import Callable
from typing import Any

import click

from ..engine.config.messages import validate
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from .terminal import as_number

# Stands in for what has not been asked yet, so that each answer can be checked at once.
_SOME_DISPLAY = {"size_px": (800, 600), "size_cm": (40, 30), "distance_cm": 57, "refresh_hz": 60}
_TRACKERS = ("none", "eyelink", "simplegazetracker", "mouse")


def ask_for_rig(data: dict[str, Any]) -> None:
    data["name"] = _ask(
        "A name for this set-up", data.get("name", "lab"), str, lambda v: {"name": v}
    )
    _ask_for_screens(data["display"])
    ask_for_geometry(data)
    display = data["display"]
    display["delay_ms"] = _ask_number(
        "Delay from flip to light in ms, if a photodiode has shown it",
        display.get("delay_ms", 0),
        lambda value: {"delay_ms": value},
    )
    data["tracker"] = _ask_for_tracker(data.get("tracker", {}))


def ask_for_geometry(data: dict[str, Any]) -> None:
    display = data["display"]
    click.echo("Measure the picture, not the case, and from the eye to the picture's centre.")
    display["size_cm"] = [
        _ask_number(f"{side} of the picture in cm", old, lambda value: {"size_cm": (value, value)})
        for side, old in zip(("Width", "Height"), display.get("size_cm", (None, None)), strict=True)
    ]
    display["distance_cm"] = _ask_number(
        "Viewing distance in cm", display.get("distance_cm"), lambda value: {"distance_cm": value}
    )


def ask_for_refresh(data: dict[str, Any]) -> None:
    display = data["display"]
    display["refresh_hz"] = _ask_number(
        "The monitor's rate in Hz", display.get("refresh_hz"), lambda value: {"refresh_hz": value}
    )


def _ask_for_screens(display: dict[str, Any]) -> None:
    from ..engine.display.surface import screen_sizes_px

    sizes_px = screen_sizes_px()
    for number, (width, height) in enumerate(sizes_px):
        click.echo(f"Screen {number}: {width} x {height} px{' (primary)' * (number == 0)}")
    screen, operator = display.get("screen", 0), display.pop("operator_screen", None)
    if len(sizes_px) == 1:
        screen = 0
    else:
        last = len(sizes_px) - 1
        numbers = click.IntRange(0, last)
        screen = click.prompt("The participant's screen", min(screen, last), type=numbers)
        others = [str(number) for number in range(len(sizes_px)) if number != screen]
        default = str(operator) if str(operator) in others else others[0]
        choice = click.prompt(
            "The operator's screen", default, type=click.Choice([*others, "none"])
        )
        if choice != "none":
            display["operator_screen"] = int(choice)
    display |= {"screen": screen, "size_px": sizes_px[screen]}


def _ask_for_tracker(old: dict[str, Any]) -> dict[str, Any]:
    kinds = list(dict.fromkeys([*_TRACKERS, old.get("kind", "none")]))
    choice = click.Choice(kinds, case_sensitive=False)
    kind = click.prompt("Eye tracker", old.get("kind", "none"), type=choice)
    tracker = old if kind == old.get("kind") else {"kind": kind}
    if kind in ("eyelink", "simplegazetracker"):
        hint = " (100.1.1.1 unless it was changed)" if kind == "eyelink" else ""
        tracker["address"] = _ask(
            f"The address of the tracker's computer{hint}",
            tracker.get("address"),
            str,
            lambda value: {"tracker": {"address": value}},
        )
    if kind == "eyelink":
        rates = click.Choice(["250", "500", "1000", "2000"])
        tracker["rate_hz"] = int(
            click.prompt("Samples a second", str(tracker.get("rate_hz", 1000)), type=rates)
        )
    return tracker


def _ask_number(question: str, default: Any, in_display: Callable[[Any], dict[str, Any]]) -> Any:
    shown = None if default is None else f"{default:g}"
    return _ask(question, shown, as_number, lambda v: {"display": _SOME_DISPLAY | in_display(v)})


def _ask(
    question: str,
    default: str | None,
    parse: Callable[[str], Any],
    in_rig: Callable[[Any], dict[str, Any]],
) -> Any:
    while True:
        value = parse(click.prompt(question, default, type=str).strip())
        try:
            validate(Rig, {"display": _SOME_DISPLAY} | in_rig(value), "Not accepted", None)
        except InputError as error:
            click.echo(error)
        else:
            return value
