"""How close `run --simulate --headless` comes to simulated observers of either eye.

Usage: python benchmarks/accuracy.py [--protocol NAME] [--observers N] [--set TABLE.KEY=VALUE]
It fails if a median error is beyond its bound.
"""

import argparse
import json
import math
import subprocess
import sys
import sysconfig
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from blindspot_engine.protocols.blindspot import norms

COMMAND = Path(sysconfig.get_path("scripts")) / "blindspot-engine"
BOUNDS = {"center_error_deg": 0.15, "width_error_deg": 0.35, "height_error_deg": 0.35}


def map_observer(number: int, arguments: list[str]) -> dict[str, float]:
    """Draw an observer from the published population, and map it through the command."""
    rng = np.random.default_rng(number)
    x, y = rng.normal(norms.CENTER_DEG, norms.CENTER_SD_DEG)
    width, height = rng.normal(norms.SIZE_DEG, norms.SIZE_SD_DEG)
    eye, side = ("right", 1) if number % 2 else ("left", -1)
    with tempfile.TemporaryDirectory() as scratch:
        observer, run = Path(scratch, "observer.toml"), Path(scratch, "run")
        observer.write_text(
            f"center_deg = [{side * x}, {y}]\nwidth_deg = {width}\nheight_deg = {height}\n"
        )
        options = ["--simulate", "--headless", "--seed", str(number), "--set", f"eye={eye}"]
        started_s = time.perf_counter()
        subprocess.run(
            [COMMAND, "run", *arguments, *options, "--observer", observer, "--out", run],
            check=True,
            stdout=subprocess.DEVNULL,
        )
        wall_s = time.perf_counter() - started_s
        result = json.loads((run / "result.json").read_text(encoding="utf-8"))
    spot, trials = result["blind_spot"], result["trials"]
    aim = result["observer"]["staircase_aim"] if result["staircases"] else result["observer"]
    return {
        "center_error_deg": math.dist(spot["center_deg"], (side * x, y)),
        "width_error_deg": abs(spot["width_deg"] - aim["width_deg"]),
        "height_error_deg": abs(spot["height_deg"] - aim["height_deg"]),
        "repeated_share": trials["repeated"] / max(1, sum(trials.values())),
        "simulated_min": result["timing"]["frames"] / result["timing"]["refresh_hz"] / 60,
        "wall_s": wall_s,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--protocol", default="blindspot")
    parser.add_argument("--observers", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    options = parser.parse_args()
    arguments = [options.protocol, *(f"--set={override}" for override in options.overrides)]
    with ThreadPoolExecutor(options.jobs) as pool:
        numbers = range(1, options.observers + 1)
        runs = list(pool.map(lambda number: map_observer(number, arguments), numbers))
    summary = {
        name: {key: round(float(of([run[key] for run in runs])), 3) for key in runs[0]}
        for name, of in (("median", np.median), ("max", np.max))
    }
    print(json.dumps({"observers": len(runs)} | summary, indent=2))
    if missed := [key for key, bound in BOUNDS.items() if summary["median"][key] > bound]:
        sys.exit("\n".join(f"The median {key} is above {BOUNDS[key]}." for key in missed))


if __name__ == "__main__":
    main()
