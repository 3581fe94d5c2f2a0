"""Runs the frame benchmarks in turn under Xvfb, and prints the ratios beside their targets."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
import psutil
from measuring import SCENES, SIZE_PX

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from desktop import xvfb  # noqa: E402

CPU_TARGETS = {"probe": 1 / 3, "ellipse": 1 / 2, "scotoma": 1 / 3, "wedge": 1 / 2}


def run(env, script, *words, python=sys.executable):
    command = [python, HERE / f"{script}.py", *map(str, words)]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(f"{script} failed:\n{done.stderr}")
    line = next(line for line in reversed(done.stdout.splitlines()) if line.startswith("{"))
    return json.loads(line)


def stolen_s():
    """Processor time that the host of a virtual machine has withheld so far."""
    return psutil.cpu_times().steal


def middle(runs, key, part=None):
    return median(found[key][part] if part else found[key] for found in runs)


def show(name, ours, theirs, most):
    verdict = "met" if ours <= most * theirs else "MISSED"
    click.echo(
        f"{name:40}{ours:8.3f} /{theirs:8.3f} = {ours / theirs:5.2f}  ({most:.2f}: {verdict})"
    )


@click.group()
def main():
    pass


@main.command()
@click.option("--psychopy", required=True, help="The Python of an environment with PsychoPy.")
@click.option("--rounds", default=5, show_default=True)
@click.option("--scene", "scenes", multiple=True, default=SCENES)
def costs(psychopy, rounds, scenes):
    """Frame costs in ms, start-up and memory: medians of interleaved runs."""
    with xvfb(SIZE_PX) as env, TemporaryDirectory() as folder:
        starts, rivals = [], []
        for scene in scenes:
            ours, theirs, bare = [], [], []
            for number in range(rounds):
                ours.append(run(env, "frames", "--scene", scene))
                theirs.append(run(env, "frames_psychopy", "--scene", scene, python=psychopy))
                bare.append(run(env, "frames_bare", "--scene", scene))
                if scene == scenes[0]:
                    starts.append(run(env, "start_up", f"{folder}/{number}"))
            for part in ("p50", "p99"):
                pair = middle(ours, "cpu", part), middle(theirs, "cpu", part)
                show(f"{scene} cpu {part} / PsychoPy", *pair, CPU_TARGETS[scene])
            total = middle(ours, "total", "p50")
            show(f"{scene} total p50 / PsychoPy", total, middle(theirs, "total", "p50"), 1)
            show(f"{scene} total p50 / bare", total, middle(bare, "total", "p50"), 1.15)
            click.echo(
                f"  bare cpu p50 {middle(bare, 'cpu', 'p50'):.3f}, p99 "
                f"{middle(bare, 'cpu', 'p99'):.3f}"
            )
            rivals += theirs
        first_s = middle(starts, "first_flip_s")
        show("first frame of a run (s) / PsychoPy", first_s, middle(rivals, "first_flip_s"), 0.6)
        click.echo(
            f"  first slide, after the display check: {middle(starts, 'first_slide_s'):.2f} s"
        )
        peak = max(middle(runs, "peak_rss_mb") for runs in (starts, ours))
        show("peak memory (MiB) / PsychoPy", peak, middle(rivals, "peak_rss_mb"), 0.8)


@main.command()
@click.option("--rounds", default=5, show_default=True)
def age(rounds):
    """The gaze behind a contingent frame at 85 Hz, in frames: medians of 20 s each."""
    with xvfb(SIZE_PX, "-fakescreenfps", "85") as env:
        words = ["--scene", "scotoma", "--hz", 85, "--frames", 1700]
        pairs = [
            [run(env, "frames", *words, *more) for more in ([], ["--page-flip"])]
            for _ in range(rounds)
        ]
    for name, runs in zip(("copy", "page flip"), zip(*pairs, strict=True), strict=True):
        show(f"gaze age, swap by {name}", middle(runs, "gaze_age_frames"), 1, 0.4)
        click.echo(f"  late frames: {middle(runs, 'late'):g} of 1700")


@main.command()
@click.option("--hz", "rates", multiple=True, type=int, default=(85, 160), show_default=True)
@click.option("--minutes", default=10.0, show_default=True)
@click.option("--scene", type=click.Choice(SCENES), default="probe", show_default=True)
def soak(rates, minutes, scene):
    """On the server's refresh clock, with sound and `watch`; then the bare loop, alone."""
    for hz in rates:
        with xvfb(SIZE_PX, "-fakescreenfps", str(hz)) as env, xvfb((1280, 720)) as operator:
            words = ["--scene", scene, "--hz", hz, "--frames", round(60 * minutes * hz)]
            began_s = stolen_s()
            ours = run(env | {"OPERATOR_DISPLAY": operator["DISPLAY"]}, "frames", *words, "--busy")
            click.echo(f"{hz} Hz, {scene}: {json.dumps(ours)}")
            between_s = stolen_s()
            bare = run(env, "frames_bare", *words)["late"]
        verdict = "met" if ours["late"] <= 1.2 * bare + 2 else "MISSED"
        click.echo(f"  late frames: {ours['late']}, and {bare} in the bare loop ({verdict})")
        click.echo(f"  stolen: {between_s - began_s:.1f} s, and {stolen_s() - between_s:.1f} s")


if __name__ == "__main__":
    main()
