"""What the operator reads and is asked in the terminal."""

import sys
from typing import TypeVar

import click

from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.frame import Result
from ..engine.study.experiment import Experiment
from ..protocols import report_of
from ..session.loading import Loaded, with_values
from ..session.run import Operator

_S = TypeVar("_S", bound=Settings)

_QUESTIONS = {
    "participant": ("Participant", None),
    "session": ("Session", "1"),
    "sex": ("Sex (Enter to leave out)", ""),
    "age": ("Age (Enter to leave out)", ""),
}


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


class Terminal(Operator):
    def __init__(self, *, yes: bool) -> None:
        self.asks = not yes and sys.stdin is not None and sys.stdin.isatty()

    def choose_eye(self) -> str:
        eyes = click.Choice(["right", "left"], case_sensitive=False)
        return str(click.prompt("Eye to map", type=eyes, default="right"))

    def add_details(self, settings: _S) -> _S:
        return ask_for_details(settings) if self.asks else settings

    def review(self, loaded: Loaded, resumes_at: str | None) -> None:
        print_settings(loaded)
        if resumes_at:
            click.echo(f"{'Resumes at':13}{resumes_at}")
        if self.asks and not loaded.simulated:
            question = "Is the participant seated as before?" if resumes_at else "Start?"
            click.confirm(question, default=True, abort=True)


def ask_for_details(settings: _S) -> _S:
    for key, (question, default) in _QUESTIONS.items():
        while getattr(settings, key) is None:
            answer = click.prompt(question, default=default, show_default=bool(default)).strip()
            if not answer and default == "":
                break
            try:
                value = as_number(answer) if key == "age" else answer
                settings = with_values(settings, "Not accepted", **{key: value})
            except InputError as error:
                click.echo(error)
    return settings


def as_number(answer: str) -> float | str:
    try:
        return float(answer.replace(",", "."))
    except ValueError:
        return answer


def print_settings(loaded: Loaded) -> None:
    experiment = loaded.experiment
    settings = experiment.settings
    rig, display = settings.rig, settings.rig.display
    gaze = loaded.gaze_source
    if plan := loaded.tracker:
        gaze += (
            f" at {rig.tracker.address}, {plan.eye} eye, {plan.pattern} over "
            f"{plan.area[0]:.0%} x {plan.area[1]:.0%} of the screen"
        )
    corner = display.photodiode_corner.replace("_", " ")
    patch = f"{display.photodiode_px} px, {corner}: hide it from the participant"
    gamma = ", ".join(f"{value:g}" for value in dict.fromkeys(rig.gamma.per_channel))
    details = [(key.capitalize(), getattr(settings, key)) for key in _QUESTIONS]
    rows = [
        *((name, f"{value:g}" if name == "Age" else value) for name, value in details if value),
        (
            "Rig",
            f"{rig.name + ': ' if rig.name else ''}{display.size_px[0]} x {display.size_px[1]} px, "
            f"{display.size_cm[0]:g} x {display.size_cm[1]:g} cm at {display.distance_cm:g} cm, "
            f"{display.refresh_hz:g} Hz, gamma {gamma}{' (no correction)' * (gamma == '1')}",
        ),
        *([("Stereo", rig.stereo.mode)] if rig.stereo else []),
        ("Gaze", "none: fixation is not checked" if gaze == "none" else gaze),
        *([("Photodiode", patch)] if settings.photodiode else []),
        *report_of(experiment).describe(),
    ]
    for name, words in rows:
        click.echo(f"{name:13}{words}")
    for caution in loaded.cautions:
        warn(caution)


def print_result(experiment: Experiment, result: Result) -> None:
    timing, trials = result["timing"], result["trials"]
    marks = [
        *(["simulated"] if result["simulated"] else []),
        *([] if timing["verified"] else ["timing not verified"]),
    ]
    state = "Complete" if result["complete"] else "Stopped before the end"
    click.echo(f"\n{state}{' (' + ', '.join(marks) + ')' if marks else ''}.")
    counts = f"{trials['accepted']} trials accepted, {trials['repeated']} rejected. "
    dropped = f"{timing['late_frames']} of {timing['frames']} frames dropped."
    click.echo(counts * any(trials.values()) + dropped)
    for line in report_of(experiment).summarise(result):
        click.echo(line)
    if doubts := timing.get("doubts"):
        click.echo(f"Not known of the timing: {' '.join(doubts)}")
    for warning in result["warnings"]:
        warn(warning)
