"""Runs a study that sends markers to a pseudo-terminal, and compares their arrival with the light.

Usage: python benchmarks/markers.py [OPTIONS] -- MONITOR [ITS OPTIONS]

MONITOR is as for light.py. The bytes are stamped as they arrive, by this process and not by the
engine, on the clock of the monitor's log. It needs Linux.
"""

import argparse
import json
import os
import select
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from light import COMMAND, HEIGHT_PX, PATCH_PX, RIG, WIDTH_PX

# Each code comes twice running, as a doubled one would.
STUDY = """
from blindspot_engine import Disc

def procedure(stage):
    for number in range({count}):
        for _ in range(4):
            yield from stage.show()
        yield from stage.present(Disc((0, 0), 40), duration_s=0.03, marker=1 + number // 2 % 255)
    for _ in range(4):
        yield from stage.show()
"""
TARGET_MS = 1


def listen(terminal, process):
    """The time and value of each byte, until the process ends."""
    arrivals = []
    while select.select([terminal], [], [], 0.2)[0] or process.poll() is None:
        if select.select([terminal], [], [], 0)[0]:
            now_s = time.monotonic()
            arrivals += [(now_s, byte) for byte in os.read(terminal, 4096)]
    return np.array(arrivals).reshape(-1, 2)


def measure(folder, args):
    terminal, port = os.openpty()
    rig = RIG.format(hz=args.hz).replace("[sound]", f"delay_ms = {args.delay_ms}\n[sound]")
    (folder / "rig.toml").write_text(f'{rig}[markers]\nport = "{os.ttyname(port)}"\n')
    (folder / "study.py").write_text(STUDY.format(count=args.count))
    run = [COMMAND, "run", folder / "study.py", "--rig", folder / "rig.toml", "--yes"]
    run += ["--out", folder / "run", "--participant=markers", "--set=photodiode=true"]
    run += ["--unverified-timing"] * args.unverified_timing
    monitor = [*args.monitor, "--mode", args.mode, "--hz", args.hz, "--log", folder / "light.csv"]
    monitor += ["--size", f"{WIDTH_PX}x{HEIGHT_PX}"]
    monitor += ["--pixel", f"{PATCH_PX // 2},{HEIGHT_PX - PATCH_PX // 2}"]
    command, output = list(map(str, [*monitor, "--", *run])), folder / "output.txt"
    with (
        output.open("w") as file,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file) as process,
    ):
        arrivals = listen(terminal, process)
    if process.returncode:
        sys.exit(output.read_text())
    return arrivals


def compare(folder, arrivals, args):
    """Print the figures, and return whether the target is met."""
    swaps = np.genfromtxt(folder / "light.csv", delimiter=",", names=True)
    # Only the run's own frames have the patch.
    swaps = swaps[np.flatnonzero(~np.isin(swaps["green"], (0, 255)))[-1] + 1 :]
    lit = swaps["green"] == 255
    onsets = np.flatnonzero(lit[1:] & ~lit[:-1]) + 1
    events = map(json.loads, (folder / "run/journal.jsonl").read_text().splitlines())
    logged = [(event["frame"], event["code"]) for event in events if event["event"] == "marker"]
    result = json.loads((folder / "run/result.json").read_text())
    codes = [1 + number // 2 % 255 for number in range(args.count)]
    came = np.flatnonzero(arrivals[:, 1])
    print(f"{args.mode}, {args.hz:g} Hz, stamps: {result['timing']['stamps']}")
    print(
        f"  {len(codes)} asked for, {len(onsets)} lit, {len(came)} came, {len(logged)} journalled"
    )
    if arrivals[:, 1].tolist() != [0, *(byte for code in codes for byte in (code, 0))]:
        sys.exit("The bytes are not a zero, and then each code once with a zero after it.")
    if logged != list(zip(onsets.tolist(), codes, strict=False)) or len(onsets) != len(codes):
        sys.exit("The journal's frames and codes are not those of the light.")
    lags_ms = 1000 * (arrivals[came, 0] - swaps["light_s"][onsets]) - args.delay_ms
    pulses_ms = 1000 * (arrivals[came + 1, 0] - arrivals[came, 0])
    for name, values in ("arrival less light", lags_ms), ("pulse", pulses_ms):
        figures = np.percentile(values, [0, 50, 95, 100]).round(2).tolist()
        print(f"  {name} (ms): least, median, p95, most: {figures}")
    print(f"  by the run's own account: {result['markers']}")
    return np.median(np.abs(lags_ms)) <= TARGET_MS


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--mode", default="double", help="the monitor's (double)")
    add("--hz", type=float, default=60, help="of the monitor and the rig (60)")
    add("--count", type=int, default=200, help="of markers (200)")
    add("--delay-ms", type=float, default=0, help="the rig's display.delay_ms (0)")
    add("--unverified-timing", action="store_true")
    add("monitor", nargs="+")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        met = compare(Path(scratch), measure(Path(scratch), args), args)
    return None if met else f"The median is over {TARGET_MS} ms."


if __name__ == "__main__":
    sys.exit(main())
