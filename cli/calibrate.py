"""`calibrate`: questions in the terminal and measurements on the screen, ending in a rig file."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..calibration.display_check import size_problems
from ..calibration.gamma import GOOD_RESIDUAL, GammaFit, Reading, fit_gamma
from ..calibration.gamma_chart import save_gamma_chart
from ..calibration.patterns import ruler_check
from ..calibration.photometer import LEVELS, read_readings, type_readings
from ..calibration.rig_file import rig_toml
from ..calibration.stereo import backdrop, set_up_stereo
from ..engine.config.messages import validate
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from ..engine.recording.folder import write_whole
from . import rig_questions
from .terminal import warn


def calibrate(
    start: Rig | None, photometer: Path | None, out: Path, *, ask: bool, stereo: str | None = None
) -> None:
    """With a rig to `start` from, a `stereo` mode asks for that step alone."""
    if out.exists():
        raise InputError(
            f"{out} exists and is left as it is. To start from it: --rig {out} --out new-rig.toml"
        )
    if not out.parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.parent}.")
    fits = _fit(read_readings(photometer), str(photometer)) if photometer else {}
    data = start.model_dump(exclude_defaults=True) if start else {"display": {}}
    notes: dict[str, list[str]] = {"display": [], "gamma": []}
    if stereo and data.get("stereo", {}).get("mode") != stereo:
        data["stereo"] = {"mode": stereo}
    if ask and not (start and stereo):
        rig_questions.ask_for_rig(data)
        typing = not fits and click.confirm("Measure gamma with a photometer now?", default=False)
        fits |= _measure(data, notes["display"], _beside(out, "photometer.csv") if typing else None)
    if fits:
        exponents = [round(fit.exponent, 3) for fit in fits.values()]
        data["gamma"] = {"exponent": exponents if len(exponents) > 1 else exponents[0]}
        notes["gamma"] = [f"{name}: {fit.summary()}" for name, fit in fits.items()]
    rig = validate(Rig, data, str(out), None)
    if ask and rig.stereo:
        if found := _set_up_stereo(rig):
            data["stereo"] |= found
            rig = validate(Rig, data, str(out), None)
        elif start and stereo:
            raise click.Abort
        else:
            warn("The stereo step was broken off, so [stereo] is as it was.")
    write_whole(out, rig_toml(rig, notes))
    if fits:
        _print_fits(fits)
        save_gamma_chart(fits, chart := _beside(out, "gamma.png"))
        click.echo(f"The curve is in {chart}.")
    for caution in rig.cautions():
        warn(caution)
    click.echo(f"Wrote {out}. Next: blindspot-engine doctor --rig {out}")


def _measure(data: dict[str, Any], notes: list[str], csv: Path | None) -> dict[str, GammaFit]:
    """Puts the refresh rate into `data`. Typed readings go to `csv` as they come."""
    from ..session.test_window import Bench

    readings: list[Reading] = []

    def keep(typed: list[Reading]) -> None:
        assert csv
        readings[:] = typed
        rows = "".join(f"{reading.level:g},{reading.luminance:g}\n" for reading in typed)
        write_whole(csv, f"level,luminance\n{rows}")

    while True:
        guess = {"refresh_hz": 60} | data["display"]
        rig = validate(Rig, {"display": guess}, "The answers", None)
        click.echo("The participant's screen now shows the next steps.")
        right: list[bool] = []
        with closing(Bench(rig.display)) as bench:
            problems = size_problems(bench.window.screen_px, bench.window.size_px, rig.display)
            bench.run(partial(ruler_check, rig.geometry, right))
            if csv and right[:1] == [True]:
                bench.run(partial(type_readings, rig.display.size_px, keep))
        if not right:
            raise click.Abort
        if right[0]:
            break
        rig_questions.ask_for_geometry(data)

    refresh = bench.check.refresh
    for problem in problems + bench.check.timing_problems(None):
        warn(problem)
    # A rate that the system contradicts must not get into the rig.
    if refresh.waits and not bench.check.contradicted:
        data["display"]["refresh_hz"] = round(refresh.rate_hz, 2)
        notes.append(f"Measured: {refresh.rate_hz:.3f} Hz, jitter {refresh.jitter_ms:.3f} ms (SD).")
    else:
        rig_questions.ask_for_refresh(data)
        notes.append("refresh_hz was typed, not measured: flips did not follow the monitor.")
    click.echo(notes[-1])
    if csv and readings:
        click.echo(f"The readings are in {csv}.")
    try:
        return _fit({"grey": readings}, str(csv)) if len(readings) == len(LEVELS) else {}
    except InputError as error:
        warn(f"No gamma: {error} Mend the file, and give it to --photometer.")
        return {}


def _set_up_stereo(rig: Rig) -> dict[str, Any]:
    """The keys of [stereo] that were accepted: none after Esc."""
    from ..session.test_window import Bench

    if not rig.side_by_side and set(rig.gamma.per_channel) == {1}:
        warn(
            "The rig has no gamma, so ghosts will be cancelled only roughly. Measure it, and "
            "then repeat this step."
        )
    click.echo("The participant's screen now shows the stereo step. Esc breaks it off.")
    found: dict[str, Any] = {}
    with closing(Bench(rig.display, gamma=rig.gamma, background=backdrop(rig))) as bench:
        for problem in size_problems(bench.window.screen_px, bench.window.size_px, rig.display):
            warn(problem)
        bench.run(partial(set_up_stereo, rig, found))
    for key, value in found.items():
        click.echo(f"stereo.{key} = {value}")
    return found


def _fit(readings: dict[str, list[Reading]], source: str) -> dict[str, GammaFit]:
    return {name: fit_gamma(own, source) for name, own in readings.items()}


def _print_fits(fits: dict[str, GammaFit]) -> None:
    for name, fit in fits.items():
        click.echo(f"\n{'level':>7}{'measured':>10}{'fitted':>10}{'residual':>10}")
        for reading, residual in zip(fit.readings, fit.residuals, strict=True):
            fitted = fit.luminance(reading.level)
            click.echo(
                f"{reading.level:7.4g}{reading.luminance:10.4g}{fitted:10.2f}{residual:10.2%}"
            )
        click.echo(f"Gamma, {name}: {fit.summary()}.")
        if abs(fit.residuals).max() > GOOD_RESIDUAL:
            warn(
                f"The {name} readings stray from a power curve by more than {GOOD_RESIDUAL:.0%}, "
                "and so will the correction. Let the monitor warm up, set its brightness so that "
                "black is only just black, and measure again."
            )


def _beside(out: Path, ending: str) -> Path:
    """An unused name beside the rig file."""
    path, count = out.with_name(f"{out.stem}-{ending}"), 1
    while path.exists():
        count += 1
        path = out.with_name(f"{out.stem}-{count}-{ending}")
    return path
