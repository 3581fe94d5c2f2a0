"""Time and peak memory of `gaze events` on long ASC files, beside those of another version.

python benchmarks/gaze_files.py FOLDER [MINUTES...]: FOLDER holds the other blindspot_engine.
It needs Linux or macOS.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RIG = "[display]\nsize_px = [1280, 960]\nsize_cm = [40, 30]\ndistance_cm = 57\nrefresh_hz = 85\n"
MAIN = "from blindspot_engine.cli.main import main; main()"


def write_asc(path, minutes):
    """One eye at 1000 Hz, with three saccades a second and a blink every five."""
    rng, t_ms = np.random.default_rng(0), np.arange(60_000)
    knots_ms = np.add.outer(np.arange(0, 60_000, 333), (40, 333)).ravel()
    x, y = (
        np.interp(t_ms, knots_ms, rng.uniform(200, 800, len(knots_ms) // 2).repeat(2))
        + rng.normal(0, 0.3, len(t_ms))
        for _ in "xy"
    )
    tails = [
        "\t   .\t   .\t    0.0\t...\n"
        if t % 5000 > 4880
        else f"\t{a:7.1f}\t{b:7.1f}\t  900.0\t...\n"
        for t, a, b in zip(t_ms, x, y, strict=True)
    ]
    with path.open("w") as file:
        file.write("START\t0 \tRIGHT\tSAMPLES\nSAMPLES\tGAZE\tRIGHT\tRATE\t1000.00\n")
        for start in range(0, 60_000 * minutes, 60_000):
            file.write(f"MSG\t{start} TRIALID\n")
            file.writelines(f"{t}{tail}" for t, tail in enumerate(tails, start))


def measure(folder, other=None):
    (folder / "events.csv").unlink(missing_ok=True)
    words = ["gaze", "events", "a.asc", "--rig=rig.toml", "--out=events.csv"]
    env = os.environ | ({"PYTHONPATH": other} if other else {})
    start_s = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-c", MAIN, *words], cwd=folder, env=env, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("gaze events failed.")
    return {
        "wall_s": time.perf_counter() - start_s,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rig.toml").write_text(RIG)
        for minutes in map(int, sys.argv[2:] or (15, 60)):
            write_asc(folder / "a.asc", minutes)
            ours, other = measure(folder), measure(folder, str(Path(sys.argv[1]).resolve()))
            ratios = {key: ours[key] / other[key] for key in ours}
            print(json.dumps({"minutes": minutes, "ours": ours, "other": other, "ratio": ratios}))
