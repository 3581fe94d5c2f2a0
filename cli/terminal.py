"""What the experimenter reads and is asked in the terminal."""

import sys
from typing import NamedTuple, TypeVar

import click

from ..engine.config.rig import Rig
from ..engine.config.settings import Settings
from ..engine.errors import InputError
from ..engine.frame import Result
from ..engine.study.experiment import Experiment
from ..protocols import report_of
from ..session.loading import Loaded, with_values
from ..session.run import Operator

_S = TypeVar("_S", bound=Settings)

# The width of the column of names in the list of settings.
_NAME_WIDTH = 13
# Opens the error message for a typed answer that is not valid, in place of a file's name.
INVALID_ANSWER_HEADING = "Not accepted"


class _Question(NamedTuple):
    text: str
    # What Enter alone gives. None insists on an answer, and "" leaves the setting out.
    default: str | None


# By the setting that each fills in.
_QUESTIONS = {
    "participant": _Question("Participant", default=None),
    "session": _Question("Session", default="1"),
    "sex": _Question("Sex (Enter to leave out)", default=""),
    "age": _Question("Age (Enter to leave out)", default=""),
}


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", err=True)


class Terminal(Operator):
    """An experimenter at a terminal, who is asked for what is missing and confirms the start.

    `yes` is the option --yes, "start without questions". With it, or if the input is not a
    terminal, `asks` is False and nothing is asked.
    """

    def __init__(self, *, yes: bool) -> None:
        self.asks = not yes and sys.stdin is not None and sys.stdin.isatty()

    def choose_eye(self) -> str:
        """Ask for the eye to map: "right" or "left". The session calls this only if `asks`."""
        eyes = click.Choice(["right", "left"], case_sensitive=False)
        return str(click.prompt("Eye to map", type=eyes, default="right"))

    def add_details(self, settings: _S) -> _S:
        return ask_for_details(settings) if self.asks else settings

    def review(self, loaded: Loaded, resumes_at: str | None) -> None:
        """Print the settings, and have a real run confirmed before it starts or resumes.

        `resumes_at` says in words where an interrupted run goes on, such as "Trial 5 of 40". It is
        None for a new run. Raises `click.Abort` if the experimenter answers No.
        """
        print_settings(loaded)
        if resumes_at:
            click.echo(f"{'Resumes at':{_NAME_WIDTH}}{resumes_at}")
        if self.asks and not loaded.simulated:
            question = "Is the participant seated as before?" if resumes_at else "Start?"
            click.confirm(question, default=True, abort=True)


def ask_for_details(settings: _S) -> _S:
    """Ask for the participant's details that the settings lack, and return them filled in."""
    for key, (question, default) in _QUESTIONS.items():
        while getattr(settings, key) is None:
            answer = click.prompt(question, default=default, show_default=bool(default)).strip()
            if not answer and default == "":
                break
            try:
                value = as_number(answer) if key == "age" else answer
                settings = with_values(settings, INVALID_ANSWER_HEADING, **{key: value})
            except InputError as error:
                click.echo(error)
    return settings


def as_number(answer: str) -> float | str:
    """Return the number that was typed, with a point or a comma, or else the text as it is."""
    try:
        return float(answer.replace(",", "."))
    except ValueError:
        return answer


def print_settings(loaded: Loaded) -> None:
    """Print a table of the participant, the rig and the protocol, and then any cautions."""
    settings = loaded.experiment.settings
    rig = settings.rig
    rows = _participant_rows(settings)
    rows.append(("Rig", _describe_rig(rig)))
    if rig.stereo:
        rows.append(("Stereo", rig.stereo.mode))
    rows.append(("Gaze", _describe_gaze(loaded)))
    if settings.photodiode:
        corner = rig.display.photodiode_corner.replace("_", " ")
        patch = f"{rig.display.photodiode_px} px, {corner}: hide it from the participant"
        rows.append(("Photodiode", patch))
    rows += report_of(loaded.experiment).describe()
    for name, words in rows:
        click.echo(f"{name:{_NAME_WIDTH}}{words}")
    for caution in loaded.cautions:
        warn(caution)


def _participant_rows(settings: Settings) -> list[tuple[str, str]]:
    """Return a name and a value for each of the participant's details that is known."""
    rows = []
    for key in _QUESTIONS:
        if value := getattr(settings, key):
            rows.append((key.capitalize(), f"{value:g}" if key == "age" else value))
    return rows


def _describe_rig(rig: Rig) -> str:
    display = rig.display
    name = f"{rig.name}: " if rig.name else ""
    # Channels with the same gamma are listed once.
    gamma = ", ".join(f"{value:g}" for value in dict.fromkeys(rig.gamma.per_channel))
    if gamma == "1":
        gamma += " (no correction)"
    return (
        f"{name}{display.size_px[0]} x {display.size_px[1]} px, "
        f"{display.size_cm[0]:g} x {display.size_cm[1]:g} cm at {display.distance_cm:g} cm, "
        f"{display.refresh_hz:g} Hz, gamma {gamma}"
    )


def _describe_gaze(loaded: Loaded) -> str:
    """Return the source of gaze in words, with a real tracker's address, eye and calibration."""
    source = loaded.gaze_source
    # A `TrackerPlan`: what the run will ask of a real tracker, which is not connected yet.
    plan = loaded.tracker
    if plan:
        address = loaded.experiment.settings.rig.tracker.address
        # The pattern of calibration targets, such as "HV9", and how much of the screen it spans.
        width, height = plan.area
        calibration = f"{plan.pattern} over {width:.0%} x {height:.0%} of the screen"
        return f"{source} at {address}, {plan.eye} eye, {calibration}"
    return "none: fixation is not checked" if source == "none" else source


def print_result(experiment: Experiment, result: Result) -> None:
    """Print how the run ended, its trials and dropped frames, its findings and its warnings."""
    timing = result["timing"]
    trials = result["trials"]
    caveats = []
    if result["simulated"]:
        caveats.append("simulated")
    # "verified" means that the display was checked before the run, and passed.
    if not timing["verified"]:
        caveats.append("timing not verified")
    state = "Complete" if result["complete"] else "Stopped before the end"
    if caveats:
        state += f" ({', '.join(caveats)})"
    click.echo(f"\n{state}.")

    # The result's keys for dropped frames and rejected trials are "late_frames" and "repeated".
    dropped = timing["late_frames"]
    accepted = trials["accepted"]
    rejected = trials["repeated"]
    counts = f"{dropped} of {timing['frames']} frames dropped."
    had_trials = accepted + rejected > 0
    if had_trials:
        counts = f"{accepted} trials accepted, {rejected} rejected. {counts}"
    click.echo(counts)
    for line in report_of(experiment).summarise(result):
        click.echo(line)
    # "doubts" are what the display check cannot measure, such as the delay from a flip to its
    # light. Verified timing can have them too.
    if doubts := timing.get("doubts"):
        click.echo(f"Not known of the timing: {' '.join(doubts)}")
    for warning in result["warnings"]:
        warn(warning)
