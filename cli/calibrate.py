"""`calibrate`: questions in the terminal and measurements on the screen, ending in a rig file."""

from contextlib import closing
from functools import partial
from pathlib import Path

import click

from ..calibration.display_check import DisplayCheck, size_problems
from ..calibration.gamma import GOOD_RESIDUAL, GammaFit, Reading, fit_gamma
from ..calibration.gamma_chart import save_gamma_chart
from ..calibration.patterns import ruler_check
from ..calibration.photometer import LEVELS, read_readings, type_readings
from ..calibration.rig_file import rig_toml
from ..calibration.stereo import StereoValues, set_up_stereo, stereo_background
from ..engine.config.messages import validate
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from ..engine.recording.folder import write_whole
from . import rig_questions
from .rig_draft import DisplayDraft, draft_of
from .terminal import warn

# A rig is not valid without a refresh rate, so this one serves until the real one is measured.
_ASSUMED_REFRESH_HZ = 60


def calibrate(
    existing: Rig | None,
    photometer: Path | None,
    out: Path,
    *,
    interactive: bool,
    stereo: str | None = None,
) -> None:
    """Ask for and measure a rig's values, and write them to the new rig file `out`.

    Args:
        existing: A rig whose values are the defaults.
        photometer: A CSV file of photometer readings, to fit gamma to.
        out: The rig file to write.
        interactive: Whether to ask questions and show test patterns.
        stereo: The stereo mode to set up. With an `existing` rig, only that step is done.
    """
    _require_new_file(out)
    fits = _fit_channels(read_readings(photometer), str(photometer)) if photometer else {}
    draft = draft_of(existing)
    # The comments of the rig file, by table.
    notes: dict[str, list[str]] = {"display": [], "gamma": []}
    only_stereo = bool(existing and stereo)
    if stereo and draft.get("stereo", {}).get("mode") != stereo:
        draft["stereo"] = {"mode": stereo}

    if interactive and not only_stereo:
        rig_questions.ask_for_rig(draft)
        readings_file = None
        if not fits and click.confirm("Measure gamma with a photometer now?", default=False):
            readings_file = _unused_path_beside(out, "photometer.csv")
        fits |= _measure_display(draft["display"], notes["display"], readings_file)
    if fits:
        exponents = [round(fit.exponent, 3) for fit in fits.values()]
        draft["gamma"] = {"exponent": exponents if len(exponents) > 1 else exponents[0]}
        notes["gamma"] = [f"{channel}: {fit.summary()}" for channel, fit in fits.items()]
    rig = validate(Rig, draft, str(out), folder=None)

    if interactive and rig.stereo:
        if stereo_keys := _set_up_stereo(rig):
            draft["stereo"] |= stereo_keys
            rig = validate(Rig, draft, str(out), folder=None)
        elif only_stereo:
            raise click.Abort
        else:
            warn("The stereo step was broken off, so [stereo] is as it was.")

    write_whole(out, rig_toml(rig, notes))
    if fits:
        _print_fits(fits)
        chart = _unused_path_beside(out, "gamma.png")
        save_gamma_chart(fits, chart)
        click.echo(f"The curve is in {chart}.")
    for caution in rig.cautions():
        warn(caution)
    click.echo(f"Wrote {out}. Next: blindspot-engine doctor --rig {out}")


def _require_new_file(out: Path) -> None:
    if out.exists():
        raise InputError(
            f"{out} exists and is left as it is. To start from it: --rig {out} --out new-rig.toml"
        )
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}.")


def _measure_display(
    display: DisplayDraft, notes: list[str], readings_file: Path | None
) -> dict[str, GammaFit]:
    """Check the screen's size against a ruler, and measure its refresh rate and perhaps its gamma.

    The refresh rate goes into `display`, and a comment on it into `notes`. If a `readings_file` is
    named, the experimenter types photometer readings, which are saved there as they come. Returns
    the gamma fit to those readings, if there is one.
    """
    from ..session.test_window import CalibrationWindow

    readings: list[Reading] = []

    def save_readings(typed_so_far: list[Reading]) -> None:
        assert readings_file
        readings[:] = typed_so_far
        rows = "".join(f"{reading.level:g},{reading.luminance:g}\n" for reading in readings)
        write_whole(readings_file, f"level,luminance\n{rows}")

    # Until the experimenter confirms that the test square has the size it should have.
    while True:
        provisional = {"refresh_hz": _ASSUMED_REFRESH_HZ, **display}
        rig = validate(Rig, {"display": provisional}, "The answers", folder=None)
        click.echo("The participant's screen now shows the next steps.")
        # Whether the size is right. It stays empty after Esc.
        responses: list[bool] = []
        with closing(CalibrationWindow(rig.display)) as screen:
            problems = size_problems(screen.window.screen_px, screen.window.size_px, rig.display)
            screen.run(partial(ruler_check, rig.geometry, responses))
            size_confirmed = bool(responses) and responses[0]
            if size_confirmed and readings_file:
                screen.run(partial(type_readings, rig.display.size_px, save_readings))
        if not responses:
            raise click.Abort
        if size_confirmed:
            break
        rig_questions.ask_for_geometry(display)

    for problem in problems + screen.check.timing_problems(refresh_hz=None):
        warn(problem)
    note = _set_refresh_rate(display, screen.check)
    notes.append(note)
    click.echo(note)
    if readings_file and readings:
        return _fit_typed_readings(readings, readings_file)
    return {}


def _set_refresh_rate(display: DisplayDraft, check: DisplayCheck) -> str:
    """Put the measured refresh rate into `display`, or else ask for it. Return a note on which."""
    refresh = check.refresh
    # A rate that the system contradicts must not get into the rig.
    # `waits` says that flips waited for the monitor's refresh.
    if refresh.waits and not check.contradicted:
        display["refresh_hz"] = round(refresh.rate_hz, 2)
        return f"Measured: {refresh.rate_hz:.3f} Hz, jitter {refresh.jitter_ms:.3f} ms (SD)."
    rig_questions.ask_for_refresh_rate(display)
    return "refresh_hz was typed, not measured: flips did not follow the monitor."


def _fit_typed_readings(readings: list[Reading], readings_file: Path) -> dict[str, GammaFit]:
    """Return the gamma fit for grey, or no fit if the readings are incomplete or unusable."""
    click.echo(f"The readings are in {readings_file}.")
    if len(readings) != len(LEVELS):
        return {}
    try:
        return _fit_channels({"grey": readings}, str(readings_file))
    except InputError as error:
        warn(f"No gamma: {error} Mend the file, and give it to --photometer.")
        return {}


def _set_up_stereo(rig: Rig) -> dict[str, object]:
    """Run the stereo step, and return the keys of [stereo] that were accepted: none after Esc."""
    from ..session.test_window import CalibrationWindow

    if not rig.side_by_side and set(rig.gamma.per_channel) == {1}:
        warn(
            "The rig has no gamma, so ghosts will be cancelled only roughly. Measure it, and "
            "then repeat this step."
        )
    click.echo("The participant's screen now shows the stereo step. Esc breaks it off.")
    accepted: StereoValues = {}
    with closing(
        CalibrationWindow(rig.display, gamma=rig.gamma, background=stereo_background(rig))
    ) as screen:
        for problem in size_problems(screen.window.screen_px, screen.window.size_px, rig.display):
            warn(problem)
        screen.run(partial(set_up_stereo, rig, accepted))
    for key, value in accepted.items():
        click.echo(f"stereo.{key} = {value}")
    return dict(accepted)


def _fit_channels(by_channel: dict[str, list[Reading]], source: str) -> dict[str, GammaFit]:
    """Fit gamma to the readings of each colour channel. `source` names them in messages."""
    return {channel: fit_gamma(readings, source) for channel, readings in by_channel.items()}


def _print_fits(fits: dict[str, GammaFit]) -> None:
    """Print each channel's measured and fitted luminances, and warn of a poor fit."""
    for channel, fit in fits.items():
        click.echo(f"\n{'level':>7}{'measured':>10}{'fitted':>10}{'residual':>10}")
        for reading, residual in zip(fit.readings, fit.residuals, strict=True):
            fitted = fit.luminance(reading.level)
            click.echo(
                f"{reading.level:7.4g}{reading.luminance:10.4g}{fitted:10.2f}{residual:10.2%}"
            )
        click.echo(f"Gamma, {channel}: {fit.summary()}.")
        if abs(fit.residuals).max() > GOOD_RESIDUAL:
            warn(
                f"The {channel} readings stray from a power curve by more than "
                f"{GOOD_RESIDUAL:.0%}, and so will the correction. Let the monitor warm up, set "
                "its brightness so that black is only just black, and measure again."
            )


def _unused_path_beside(out: Path, ending: str) -> Path:
    """Return a new path beside the rig file, such as rig-gamma.png or else rig-2-gamma.png."""
    path = out.with_name(f"{out.stem}-{ending}")
    count = 1
    while path.exists():
        count += 1
        path = out.with_name(f"{out.stem}-{count}-{ending}")
    return path
