"""One scene through a real `run`, with gaze replayed at 2000 Hz, the gate and the recorder on.

Prints one JSON line, in ms; `measuring.py` defines `cpu` and `total`. It needs xdotool, and an X
display of 1280 x 960: xvfb-run -a -s "-screen 0 1280x960x24" python frames.py --scene search
"""

import cProfile
import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import measuring
import numpy as np
import pyglet
from blindspot_engine import run

RATE_HZ = 2000
PATIENCE_S = 30
# Each is as shipped, but for its pauses and the length of a trial.
PRESETS = {
    "scotoma": ("scotoma-acuity", {"trials.pause_s": 0, "trials.longest_s": 120}),
    "wedge": ("retinotopy-wedge-cw", {"scan.pre_rest_s": 0}),
}
# The key that answers a record of the journal: a slide, or a scan that awaits its trigger.
KEYS = {"slide": "space", "ready": "5"}
# The record that shows a preset's scene to be up.
CUES = {"scotoma": "key_release", "wedge": "block"}


class Enough(BaseException):
    """Ends the run, without the wait for its report."""


class Operator:
    """Presses keys until the journal shows that the scene is up, and ends the run once timed."""

    def __init__(self, options, folder):
        self._options, self._journal, self._heard = options, folder / "journal.jsonl", 0
        self._cue = CUES.get(options.scene[0], "scene")
        self._end_s = time.monotonic() + PATIENCE_S
        self._profile = cProfile.Profile() if options.profile else None
        self.meter = measuring.Meter(options, self._flipped)

    def _flipped(self):
        meter, profile = self.meter, self._profile
        if not meter.scene:
            self._follow()
        elif meter.done:
            if profile:
                profile.dump_stats(self._options.profile)
            meter.report()
            raise Enough
        elif profile and len(meter.cpu_s) == 1:
            profile.enable()

    def _follow(self):
        if time.monotonic() > self._end_s:
            sys.exit(f"The scene has not begun within {PATIENCE_S} s.")
        lines = self._journal.read_bytes().split(b"\n")[:-1] if self._journal.exists() else []
        for event in (json.loads(line)["event"] for line in lines[self._heard :]):
            if event in KEYS:
                subprocess.run(["xdotool", "key", KEYS[event]], check=True)
            elif event == self._cue:
                self.meter.start(self._options.scene[0])
        self._heard = len(lines)


def write_gaze(path, duration_s):
    """It circles the centre once a second, within the gate."""
    turns = np.arange(RATE_HZ) * 2 * np.pi / RATE_HZ
    places = np.divide(measuring.SIZE_PX, 2) + 40 * np.column_stack([np.cos(turns), np.sin(turns)])
    cells = [f"{x:.1f},{y:.1f}\n" for x, y in places]
    with path.open("w") as file:
        file.write("t_ms,x_px,y_px\n")
        for n in range(round(duration_s * RATE_HZ)):
            file.write(f"{1000 * n / RATE_HZ},{cells[n % RATE_HZ]}")


def main():
    parser = measuring.arguments(__doc__)
    parser.add_argument("--profile", help="a file for cProfile's account of the timed frames")
    options = parser.parse_args()
    scene, *others = options.scene
    if others:
        parser.error("a run has one scene")
    own = {"scene": scene, "count": options.count or measuring.COUNTS.get(scene, 1)}
    protocol, changes = PRESETS.get(scene, (Path(__file__).with_name("frames_study.py"), own))
    # As the engine sets them, which is too late once the meter has imported pyglet's windows.
    pyglet.options.debug_gl = pyglet.options.shadow_window = False
    with TemporaryDirectory() as name:
        gaze, folder = Path(name) / "gaze.csv", Path(name) / "run"
        write_gaze(gaze, PATIENCE_S + 1.5 * options.most_s)
        rig = {
            "rig.tracker.kind": "replay",
            "rig.tracker.file": str(gaze),
            "rig.sound.enabled": False,
        }
        meter, changes = Operator(options, folder).meter, changes | rig
        with suppress(Enough):
            run(protocol, rig="ling2021", seed=1, set=changes, out=folder, unverified_timing=True)
            sys.exit("The run ended before its frames were timed.")
        # A slide, or a frame without gaze, is cheap and must not pass for the scene.
        frames = np.load(folder / "frames.npy")[-len(meter.cpu_s) :]
        if not frames["timed"].all() or np.isnan(frames["gaze_age_ms"]).any():
            sys.exit("The figures are void: some frames were not the scene's, or had no gaze.")


if __name__ == "__main__":
    main()
