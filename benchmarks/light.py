"""Maps a known blind spot by real key presses and clicks, and compares the run with the light.

Usage: python benchmarks/light.py [OPTIONS] -- MONITOR [ITS OPTIONS]

MONITOR simulates a monitor behind GLX on an X server of its own. It is called with
`--mode M --hz R --size WxH --pixel X,Y --log FILE -- COMMAND`, and writes a CSV row for each swap:
`light_s`, on CLOCK_MONOTONIC, and the `green` of that pixel. It needs Linux and xdotool.
"""

import argparse
import json
import runpy
import subprocess
import sys
import sysconfig
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from PIL import ImageGrab

COMMAND = str(Path(sysconfig.get_path("scripts")) / "blindspot-engine")
WIDTH_PX, HEIGHT_PX = 640, 480
PATCH_PX = 20
FIXATION_PX = np.array([-150, 0])
# The stand-in's blind spot is an upright ellipse. A degree is about 17 px there.
CENTER_PX = np.array([108, -26])
SIZE_PX_PER_DEG_OF_WIDTH = np.array([17, 19.7])
RIG = f"""
[display]
size_px = [{WIDTH_PX}, {HEIGHT_PX}]
size_cm = [40, 30]
distance_cm = 57
refresh_hz = {{hz}}
photodiode_px = {PATCH_PX}
[sound]
enabled = false
"""
SETTINGS = [
    "photodiode=true",
    "max_timing_repeats=20",
    f"fixation.position_px={FIXATION_PX.tolist()}",
    *(f"{table}.duration_s=0.15" for table in ("staircase", "scaling", "heat_map", "adaptive")),
    *(f"{table}.pause_s=0" for table in ("staircase", "scaling", "heat_map", "adaptive")),
]
# In periods. With adaptive sync a frame can be late by less than a whole one.
TOLERANCE = 0.25
PATIENCE_S = 60
REACTION_S = 0.3


def from_screen(rows, columns):
    return np.column_stack([columns + 0.5 - WIDTH_PX / 2, HEIGHT_PX / 2 - 0.5 - rows])


def key_for(screen):
    """A path that only grazes the blind spot is skipped."""
    return "s" if "grazes" in screen.get("text", "") else "space"


class Sight:
    """One screenshot: the photodiode's patch, the bull's-eye, and whatever else is drawn."""

    def __init__(self):
        green = np.asarray(ImageGrab.grab().getchannel("G"))
        self.lit = green[PATCH_PX // 2, PATCH_PX // 2] > 200
        inked = (green < 88) | (green > 168)
        inked[: PATCH_PX + 1, : PATCH_PX + 1] = False
        points_px = from_screen(*np.divmod(np.flatnonzero(inked), WIDTH_PX))
        central = np.hypot(*(points_px - FIXATION_PX).T) < 13
        # Writing never covers as much.
        self.bullseye = central.sum() > 250
        self.ink_px = points_px[~central]

    def visible(self, size_px):
        """Half of a probe, or as much of something larger, lies outside the blind spot."""
        outside = np.hypot(*((self.ink_px - CENTER_PX) / (size_px / 2)).T) > 1
        return outside.sum() > min(len(outside) / 2, 15)


class Person:
    """Follows slides and paths in the journal, and answers trials from screenshots."""

    def __init__(self, folder, round_trips, width_deg):
        self.folder, self.round_trips = folder, round_trips
        self.size_px = width_deg * SIZE_PX_PER_DEG_OF_WIDTH
        self._perimetry = False
        self.missed = 0
        self._read = 0
        self._answer = None

    def do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], check=True)

    def news(self):
        journal = self.folder / "run/journal.jsonl"
        if not journal.exists():
            return []
        with journal.open("rb") as file:
            file.seek(self._read)
            lines = file.read().split(b"\n")[:-1]
        self._read += sum(len(line) + 1 for line in lines)
        return [json.loads(line) for line in lines]

    def sit(self, process):
        heard_s = time.monotonic()
        while process.poll() is None:
            for event in self.news():
                if event["event"] not in ("key", "key_release"):
                    heard_s = time.monotonic()
                if event["event"] == "start":
                    self._perimetry = event["protocol"]["adaptive"]["task"] == "perimetry"
                if event["event"] in ("slide", "path_start", "notice"):
                    time.sleep(0.2)
                    name = event.get("name", event["event"])
                    ImageGrab.grab().save(self.folder / f"{event['frame'] + 1:06}-{name}.png")
                    self.do("key", self.path(event) if name == "path_start" else key_for(event))
                    time.sleep(0.2)
            if time.monotonic() - heard_s > PATIENCE_S:
                sys.exit(f"Nothing has happened for {PATIENCE_S} s.")
            if self._read:
                self.look()
            time.sleep(0.03)

    def path(self, event):
        """Click at both borders, a little late each way. Return the key that ends the path."""
        along = int(event["sweep"] == "vertical")
        aside = (event["position_px"] - CENTER_PX[1 - along]) / (self.size_px[1 - along] / 2)
        if abs(aside) > 0.9:
            return "s"
        half_px = self.size_px[along] / 2 * np.sqrt(1 - aside**2)
        for border, lag_px in [(-1, 2), (1, 2), (1, -2), (-1, -2)] * self.round_trips:
            at_px = [0, 0]
            at_px[along] = round(CENTER_PX[along] + border * half_px + lag_px)
            self.do("mousemove", WIDTH_PX // 2 + at_px[0], HEIGHT_PX // 2 - 1 - at_px[1])
            self.do("click", 1)
            # Any sooner, and the next would be taken for the button bouncing.
            time.sleep(0.15)
        return "space"

    def look(self):
        sight = Sight()
        if self._perimetry:
            if sight.lit and sight.visible(self.size_px):
                time.sleep(REACTION_S)
                self.do("key", "space")
        elif sight.bullseye and not len(sight.ink_px) and not sight.lit:
            self._answer = self.watch()
        elif self._answer and len(sight.ink_px) and not sight.bullseye:
            # For as long as the question is written, since an answer can come too early.
            self.do("key", self._answer)

    def watch(self):
        """Start a trial, and return the key that answers it."""
        self.do("key", "space")
        end_s = time.monotonic() + 2
        while time.monotonic() < end_s:
            time.sleep(0.02)
            sight = Sight()
            if sight.lit and len(sight.ink_px):
                return "Right" if sight.visible(self.size_px) else "Left"
            if not sight.bullseye:
                self.missed += 1
                break
        return "Left"


def sit(folder, round_trips, width_deg, *arguments):
    """Inside the monitor: start the engine, and take part."""
    person = Person(Path(folder), int(round_trips), float(width_deg))
    with subprocess.Popen([sys.executable, __file__, "engine", folder, *arguments]) as process:
        try:
            person.sit(process)
        finally:
            process.terminate()
    (Path(folder) / "missed.txt").write_text(str(person.missed))
    return process.returncode


def engine(folder, *arguments):
    """The installed command, noting where its clock begins. That owes nothing to any swap."""
    from blindspot_engine.engine.clock import RealClock

    start = RealClock.__init__

    def start_and_note(clock, *args, **keys):
        start(clock, *args, **keys)
        zero_s = max(time.monotonic() - clock.now_s() for _ in range(20))
        (Path(folder) / "zero_s.txt").write_text(repr(zero_s))

    RealClock.__init__ = start_and_note
    sys.argv = [COMMAND, *arguments]
    runpy.run_path(COMMAND, run_name="__main__")


def compare(folder, hz, width_deg):
    """The figures of one run, by name."""
    result = json.loads((folder / "run/result.json").read_text())
    events = map(json.loads, (folder / "run/journal.jsonl").read_text().splitlines())
    trials = [event for event in events if event["event"] == "trial"]
    accepted = [trial for trial in trials if trial["accepted"]]
    frames = np.load(folder / "run/frames.npy")
    swaps = np.genfromtxt(folder / "light.csv", delimiter=",", names=True)
    # Only the run's own frames have the patch. The last may still be queued as the window closes.
    swaps = swaps[np.flatnonzero(~np.isin(swaps["green"], (0, 255)))[-1] + 1 :]
    lit = swaps["green"] == 255
    onsets = np.flatnonzero(lit[1:] & ~lit[:-1]) + 1
    offsets = np.flatnonzero(~lit[1:] & lit[:-1]) + 1
    if not 0 <= len(frames) - len(swaps) <= 2 or list(onsets) != [t["onset_frame"] for t in trials]:
        sys.exit(
            f"The run logged {len(frames)} frames and {len(trials)} trials, which do not pair up "
            f"with the light's {len(swaps)} and {len(onsets)}."
        )
    frames = frames[: len(swaps)]
    light_s = swaps["light_s"] - float((folder / "zero_s.txt").read_text())
    counts = np.array([trial["accepted"] for trial in trials], bool)
    planned = np.array([round(hz * duration_s(folder, trial)) for trial in trials])
    wrong = np.abs((light_s[offsets] - light_s[onsets]) * hz - planned) > TOLERANCE
    late = np.diff(light_s, prepend=light_s[0]) * hz > 1 + TOLERANCE
    logged, timed = frames["late"].astype(bool), frames["timed"].astype(bool)
    errors_ms = 1000 * (np.array([trial["onset_s"] for trial in trials]) - light_s[onsets])
    spot = result["blind_spot"]
    found = spot and np.round([*spot["center_px"], spot["width_px"], spot["height_px"]], 1).tolist()
    return {
        "complete": result["complete"],
        "verified, stamps": "{verified}, {stamps}".format(**result["timing"]),
        "map: x, y, width, height (px)": found,
        "truth": [*CENTER_PX.tolist(), *(width_deg * SIZE_PX_PER_DEG_OF_WIDTH).round().tolist()],
        "flashes that the stand-in missed": (folder / "missed.txt").read_text(),
        "accepted trials": f"{len(accepted)} of {len(trials)}",
        "  with a wrong length on the light": (wrong & counts).sum(),
        "  kept in spite of a logged fault": sum(bool(trial["fault"]) for trial in accepted),
        "late frames on the light": f"{late.sum()} of {len(late)}",
        "  not logged": (late & ~logged).sum(),
        "  not logged, and timed": (late & ~logged & timed).sum(),
        "frames logged late, but on time": (logged & ~late)[1:].sum(),
        "onset less light, median (ms)": f"{np.median(errors_ms):.3f}" if trials else None,
        "  its size, median and most (ms)": trials
        and f"{np.median(np.abs(errors_ms)):.3f}, {np.abs(errors_ms).max():.3f}",
    }


def duration_s(folder, trial):
    protocol = tomllib.loads((folder / "run/protocol.toml").read_text())
    return protocol[trial["section"]]["duration_s"]


def measure(protocol, folder, args):
    folder.mkdir(parents=True)
    (folder / "rig.toml").write_text(RIG.format(hz=args.hz))
    changes = [*SETTINGS, *args.set, f"border.round_trips={args.round_trips}"]
    run = ["run", protocol, "--rig", folder / "rig.toml", "--out", folder / "run", "--yes"]
    run += ["--participant=light", "--seed=1", *(f"--set={change}" for change in changes)]
    run += ["--unverified-timing"] * args.unverified_timing
    monitor = [*args.monitor, "--mode", args.mode, "--hz", args.hz, "--log", folder / "light.csv"]
    monitor += ["--size", f"{WIDTH_PX}x{HEIGHT_PX}"]
    monitor += ["--pixel", f"{PATCH_PX // 2},{HEIGHT_PX - PATCH_PX // 2}"]
    person = [sys.executable, __file__, "sit", folder, args.round_trips, args.width_deg]
    command = [*monitor, "--", *person, *run]
    start_s = time.monotonic()
    done = subprocess.run(
        list(map(str, command)), stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    print(f"{protocol}, {args.mode}, {args.hz:g} Hz: {time.monotonic() - start_s:.0f} s")
    if done.returncode:
        sys.exit(done.stderr or done.stdout)
    for name, value in compare(folder, args.hz, args.width_deg).items():
        print(f"  {name:38}{value}", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--protocol", action="append", help="by default blindspot, then blindspot-adaptive")
    add("--mode", default="double", help="the monitor's (double)")
    add("--hz", type=float, default=60, help="of the monitor and the rig (60)")
    add("--round-trips", type=int, default=1, help="on each path (1)")
    add("--width-deg", type=float, default=6, help="of the blind spot (6)")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    add("--unverified-timing", action="store_true")
    add("--out", type=Path, help="a new folder, to keep the runs, the logs and screenshots in")
    add("monitor", nargs="+")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for protocol in args.protocol or ["blindspot", "blindspot-adaptive"]:
            measure(protocol, (args.out or Path(scratch)).resolve() / Path(protocol).stem, args)


if __name__ == "__main__":
    # The script calls itself inside the monitor, as the person and as the engine.
    role = {"sit": sit, "engine": engine}.get("".join(sys.argv[1:2]))
    sys.exit(role(*sys.argv[2:]) if role else main())
