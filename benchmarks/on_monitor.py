"""The age of gaze at the light, and late frames, by the log of a simulated monitor.

Usage: python benchmarks/on_monitor.py age|soak [OPTIONS] -- MONITOR [ITS OPTIONS]

`age` runs the scotoma preset. `soak` runs a script of flickering probes with `watch` open on a
second X server. Gaze is replayed at 2000 Hz. Each is set beside a bare loop that only clears and
swaps. MONITOR is as for light.py, and is also given `--no-copy`. It needs Linux, Xvfb and xdotool.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

COMMAND = str(Path(sysconfig.get_path("scripts")) / "blindspot-engine")
PATCH_PX, GAZE_HZ, TRIES, PATIENCE_S = 10, 2000, 8, 90
# In periods. With adaptive sync a frame can be late by less than a whole one.
TOLERANCE = 0.25
RIG = """
[display]
size_px = [{width}, {height}]
size_cm = [40, {height_cm}]
distance_cm = 57
refresh_hz = {hz}
photodiode_px = {patch}
[tracker]
kind = "replay"
file = "{gaze}"
[sound]
enabled = false
"""
PROBES = """
from blindspot_engine import Bullseye, Disc


def procedure(stage, settings):
    mark, hz = Bullseye((0, 0), 12), settings.rig.display.refresh_hz
    stage.fixate((0, 0), 48)

    def trial(x_px):
        late = 0
        for n in range(round(2 * hz)):
            probe = Disc((x_px + n % 50, 0), 6, (255 * (n // 4 % 2),) * 3)
            late += (yield from stage.show(mark, probe, timed=True)).late
        return {"steady": not late}

    while True:
        yield from stage.trials(trial, {"x_px": [30, 40, 50, 60]})
"""


def bare(width, height):
    """Inside the monitor, until it is ended. It waits for each flip, as the engine does."""
    with suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, -15)
    import ctypes

    import pyglet

    pyglet.options.debug_gl = pyglet.options.shadow_window = False
    from pyglet import gl
    from pyglet.gl.lib_glx import link_GLX

    window, wide = pyglet.window.Window(int(width), int(height), vsync=True), ctypes.c_int64
    types = [ctypes.c_void_p, ctypes.c_ulong, wide, *[ctypes.POINTER(wide)] * 3]
    wait = link_GLX("glXWaitForSbcOML", ctypes.c_int, types)
    counted = window.context.config.glx_info.have_extension("GLX_OML_sync_control")
    gl.glClearColor(1, 1, 1, 1)
    while True:
        window.dispatch_events()
        window.clear()
        window.flip()
        if counted:
            wait(window.context.x_display, window.context.glx_window, 0, wide(), wide(), wide())


def end(process):
    process.terminate()
    try:
        process.wait(PATIENCE_S)
    except subprocess.TimeoutExpired:
        process.kill()


class Bench:
    def __init__(self, args, folder, gaze_s):
        self.args, self.folder, self.count = args, folder, 0
        self.width, self.height = map(int, args.size.split("x"))
        t_s = np.arange(round(gaze_s * GAZE_HZ)) / GAZE_HZ
        x_px, y_px = self.width / 2 + 10 * np.cos(t_s), self.height / 2 + 10 * np.sin(t_s)
        rows, header = np.column_stack([1000 * t_s, x_px, y_px]), "t_ms,x_px,y_px"
        np.savetxt(folder / "gaze.csv", rows, "%.2f", ",", header=header, comments="")

    def spawn(self, stack, command, output, **options):
        with output.open("w") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            process = subprocess.Popen(list(map(str, command)), **streams, **options)
        stack.callback(end, process)
        return process

    def start(self, stack, mode, hz, *run):
        """A run with those arguments, or else the bare loop, once it is under way."""
        for _ in range(TRIES):
            self.count += 1
            folder = self.folder / f"{self.count}-{'engine' if run else 'bare'}-{mode}-{hz:g}"
            folder.mkdir()
            size = {"width": self.width, "height": self.height}
            rig = {"height_cm": 40 * self.height / self.width, "gaze": self.folder / "gaze.csv"}
            (folder / "rig.toml").write_text(RIG.format(hz=hz, patch=PATCH_PX, **size, **rig))
            command = [sys.executable, __file__, "bare", self.width, self.height]
            if run:
                command = [COMMAND, "run", *run, "--rig", folder / "rig.toml", "--yes", "--seed=1"]
                command += ["--out", folder / "run", "--participant=bench", "--set=photodiode=true"]
            monitor = [*self.args.monitor, "--no-copy", "--mode", mode, "--hz", hz]
            monitor += ["--size", self.args.size, "--log", folder / "light.csv"]
            monitor += ["--pixel", f"{PATCH_PX // 2},{self.height - PATCH_PX // 2}"]
            process = self.spawn(stack, [*monitor, "--", *command], folder / "output.txt")
            sign, end_s = folder / ("run/frames.npy" if run else "light.csv"), time.monotonic()
            while process.poll() is None and time.monotonic() < end_s + PATIENCE_S:
                if sign.exists() and sign.stat().st_size > 1000:
                    return folder, process
                time.sleep(0.1)
            if "--unverified-timing" not in (said := (folder / "output.txt").read_text()):
                break
            reason = said.rpartition("Error: ")[2].splitlines()[0]
            print(f"The display check refused {hz:g} Hz: {reason}", flush=True)
        sys.exit(f"{folder.name} did not start.\n{said}")

    def watch(self, stack, folder):
        """The operator's window, on an X server of its own, once it is open."""
        server = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1280x720x24"]
        server = subprocess.Popen(server, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        stack.callback(end, server)
        env = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}"}
        output = folder / "watch.txt"
        process = self.spawn(stack, [COMMAND, "watch", folder / "run"], output, env=env)
        search = ["xdotool", "search", "--onlyvisible", "--name", "^watch"]
        end_s = time.monotonic() + PATIENCE_S
        while subprocess.run(search, env=env, capture_output=True).returncode:
            if process.poll() is not None or time.monotonic() > end_s:
                sys.exit(f"The operator's window did not open.\n{output.read_text()}")
            time.sleep(0.3)
        return output, process


def swaps_of(folder):
    rows = np.genfromtxt(folder / "light.csv", delimiter=",", names=True, invalid_raise=False)
    return rows[np.isfinite(rows["green"])]


def count_late(light_s, hz):
    return int((np.diff(light_s) * hz > 1 + TOLERANCE).sum())


def show(name, figure, most, unit=""):
    verdict = "met" if figure <= most else "MISSED"
    print(f"  {name:44}{figure:8.4g}{unit:8}target: at most {most:.4g}, {verdict}", flush=True)


def age(bench, args):
    settings = ["trials.count=1", f"trials.longest_s={args.seconds}", "trials.pause_s=1"]
    settings += ['text.welcome=""', 'text.end=""']
    run = ["scotoma-acuity", *(f"--set={setting}" for setting in settings)]
    for hz in args.hz or [85]:
        for mode in args.mode or ["double", "triple"]:
            with ExitStack() as stack:
                # At the same time, so that both meet the same stalls of the machine.
                rival, _ = bench.start(stack, mode, hz)
                folder, process = bench.start(stack, mode, hz, *run)
                if process.wait(2 * args.seconds + PATIENCE_S):
                    sys.exit((folder / "output.txt").read_text())
            frames, swaps = np.load(folder / "run/frames.npy"), swaps_of(folder)
            frames, swaps = frames[frames["timed"].astype(bool)], swaps[swaps["green"] == 255]
            if len(frames) != len(swaps):
                sys.exit(f"{len(frames)} timed frames do not pair up with {len(swaps)} lit ones.")
            light_s, bare_s = swaps["light_s"], swaps_of(rival)["light_s"]
            bare_s = bare_s[(bare_s >= light_s[0]) & (bare_s <= light_s[-1])]
            # The two clocks are joined by the flips, which light.py checks against the light.
            lags_s = light_s - frames["t_s"]
            sample_s = frames["t_s"] + np.median(lags_s) - frames["gaze_age_ms"] / 1000
            if np.any(sample_s > swaps["requested_s"]):
                sys.exit("By the run's log, a frame used gaze from after it was drawn.")
            ages = (light_s - sample_s) * hz
            ours, theirs = count_late(light_s, hz), count_late(bare_s, hz)
            print(f"{mode}, {hz:g} Hz, {args.size}: {len(light_s)} frames")
            show("median age of gaze at the light", np.median(ages), 0.4, " frame")
            beyond = 100 * (ours / len(light_s) - theirs / len(bare_s))
            show(f"late ({ours}) beyond the bare loop's ({theirs})", beyond, 1, " %")
            early = np.median(light_s - swaps["requested_s"]) * hz
            print(f"  95th percentile of the age: {np.percentile(ages, 95):.3f} frame")
            print(f"  of the median, the finished frame waited {early:.3f} frame")


def soak(bench, args):
    (script := bench.folder / "probes.py").write_text(PROBES)
    cases = [(mode, hz) for hz in args.hz or [85, 160] for mode in args.mode or ["double"]]
    loops = [(*case, ours) for ours in (True, False) for case in cases]
    lights_s = {}
    for group in [loops] if args.together else [[loop] for loop in loops]:
        with ExitStack() as stack:
            started = [bench.start(stack, m, hz, *[script] * ours) for m, hz, ours in group]
            outputs = [(folder / "output.txt", process) for folder, process in started]
            for (folder, _), (*_, ours) in zip(started, group, strict=True):
                outputs += [bench.watch(stack, folder)] if ours else []
            start_s = time.monotonic()
            while (left_s := start_s + 60 * args.minutes - time.monotonic()) > 0:
                time.sleep(min(1, left_s))
                for output, process in outputs:
                    if process.poll() is not None:
                        sys.exit(f"It ended early: {output}\n{output.read_text()}")
            end_s = time.monotonic()
            for _, process in outputs:
                process.terminate()
        for loop, (folder, _) in zip(group, started, strict=True):
            light_s = swaps_of(folder)["light_s"]
            lights_s[loop] = light_s[(light_s >= start_s) & (light_s <= end_s)]
    for mode, hz in cases:
        ours, theirs = (lights_s[mode, hz, ours] for ours in (True, False))
        print(f"{mode}, {hz:g} Hz, {args.size}: {len(ours)} frames, and {len(theirs)} bare ones")
        late = count_late(theirs, hz)
        show(
            f"late frames (the bare loop: {late})", count_late(ours, hz), math.floor(1.2 * late + 2)
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("command", choices=["age", "soak"])
    add("--seconds", type=float, default=20, help="of each run of `age`, up to 120 (20)")
    add("--minutes", type=float, default=10, help="of each run of `soak` (10)")
    add("--hz", type=float, action="append", help="once for each rate (85; for soak, also 160)")
    add("--mode", action="append", help="the monitor's (double; for age, also triple)")
    add("--size", default="320x240", help="of the screen (320x240)")
    add("--together", action="store_true", help="soak every rate and bare loop at the same time")
    add("--out", type=Path, help="a new folder, to keep the runs and the logs in")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    args = parser.parse_args(words[:split])
    if not (monitor := words[split + 1 :]):
        parser.error("name the monitor after --")
    args.monitor = monitor
    # Or the bare loops would go on for ever.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.out or Path(scratch) / "bench").resolve()
        folder.mkdir(parents=True)
        if args.command == "age":
            age(Bench(args, folder, 2 * args.seconds + 20), args)
        else:
            # A run that is under way may wait for the others to start.
            soak(Bench(args, folder, 60 * args.minutes + 2 * PATIENCE_S), args)


if __name__ == "__main__":
    sys.exit(bare(*sys.argv[2:]) if sys.argv[1:2] == ["bare"] else main())
