"""Runs the frame benchmarks in turn under Xvfb, and prints the ratios beside their targets."""

import json
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
from measuring import COUNTS, SCENES, SIZE_PX

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from desktop import xvfb  # noqa: E402

CPU_TARGETS = {"probe": 1 / 5, "ellipse": 1 / 3, "scotoma": 1 / 5, "wedge": 1 / 3}
CPU_TARGETS |= dict.fromkeys(COUNTS, 1 / 2)
TOTAL_TARGETS = dict.fromkeys(SCENES, 1.0) | {"search": 0.4}


def run(env, script, *words, python=sys.executable):
    """The JSON lines that it printed."""
    command = [python, HERE / f"{script}.py", *map(str, words)]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    if done.returncode:
        raise click.ClickException(f"{script} failed:\n{done.stderr}")
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


def middle(runs, key, part=None):
    return median(found[key][part] if part else found[key] for found in runs)


def show(name, ours, theirs, most=None):
    verdict = f"  ({most:.2f}: {'met' if ours <= most * theirs else 'MISSED'})" if most else ""
    click.echo(f"  {name:38}{ours:8.3f} /{theirs:8.3f} = {ours / theirs:5.2f}{verdict}")


def show_scene(scene, ours, psychopy, tenfold, bare):
    frames = (f"{middle(runs, 'frames'):g}" for runs in (ours, psychopy))
    click.echo("{}, in ms ({} frames of ours, {} of PsychoPy's)".format(scene, *frames))
    cpu, total, most = middle(ours, "cpu", "p50"), middle(ours, "total", "p50"), CPU_TARGETS[scene]
    show("cpu p50 / PsychoPy", cpu, middle(psychopy, "cpu", "p50"), most)
    show("  / PsychoPy without its win.flip()", cpu, middle(psychopy, "drawing", "p50"), most)
    worst = (middle(runs, "cpu", "p99") for runs in (ours, psychopy))
    show("cpu p99 / PsychoPy", *worst, most if scene in COUNTS else None)
    show("total p50 / PsychoPy", total, middle(psychopy, "total", "p50"), TOTAL_TARGETS[scene])
    if bare:
        show("total p50 / bare loop", total, middle(bare, "total", "p50"))
    for key, part in (("cpu", "p50"), ("cpu", "p99"), ("total", "p50")) if tenfold else ():
        pair = (middle(runs, key, part) for runs in (tenfold, ours))
        show(f"{key} {part}, ten times the stimuli", *pair, 10 if key == "cpu" else None)


@click.group()
def main():
    pass


@main.command()
@click.option("--psychopy", required=True, help="The Python of an environment with PsychoPy.")
@click.option("--rounds", default=5, show_default=True)
@click.option("--frames", default=2000, show_default=True, help="Fewer, where they are slow.")
@click.option("--scene", "scenes", multiple=True, type=click.Choice(SCENES), default=SCENES)
@click.option("--paced", is_flag=True, help="Every side sleeps between frames, as at 85 Hz.")
def costs(psychopy, rounds, frames, scenes, paced):
    """Frame costs, start-up and memory: medians of interleaved runs."""
    words = ["--frames", frames, "--most-s", frames / (80 if paced else 100), *["--paced"] * paced]
    found, starts = defaultdict(list), []

    def measure(side, script, chosen, *more, **keys):
        for line in run(env, script, *(f"--scene={s}" for s in chosen), *words, *more, **keys):
            found[side, line["scene"]].append(line)

    with xvfb(SIZE_PX) as env, TemporaryDirectory() as folder:
        for number in range(rounds):
            starts += run(env, "start_up", f"{folder}/{number}")
            measure("psychopy", "frames_psychopy", scenes, python=psychopy)
            for scene in scenes:
                measure("ours", "frames", [scene])
                if scene in COUNTS:
                    measure("tenfold", "frames", [scene], "--count", 10 * COUNTS[scene])
            if simple := [scene for scene in scenes if scene not in COUNTS]:
                measure("bare", "frames_bare", simple)
    for scene in scenes:
        show_scene(scene, *(found[side, scene] for side in ("ours", "psychopy", "tenfold", "bare")))
    # PsychoPy's later scenes share a process with the earlier ones.
    ours, theirs = found["ours", scenes[0]], found["psychopy", scenes[0]]
    click.echo("A real run / PsychoPy")
    first_s = (middle(runs, "first_flip_s") for runs in (starts, theirs))
    show("process start to first frame (s)", *first_s, 1 / 3)
    peaks = (middle(runs, "peak_rss_mb") for runs in (ours, theirs))
    show(f"peak memory in {scenes[0]} (MiB)", *peaks)


if __name__ == "__main__":
    main()
