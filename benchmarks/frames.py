"""One scene through a real `run`, with a 2000 Hz gaze thread, the gate and the recorder all on.

Prints one JSON line. `cpu` is events, gaze, recording, the procedure and the draw calls; `total`
adds the clear, the swap and glFinish. It needs an X display of 1280 x 960.
"""

import contextlib
import io
import math
import os
import threading
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import measuring
import numpy as np
import psutil
from blindspot_engine import Bullseye, Disc, Experiment
from blindspot_engine.cli.main import main as command
from blindspot_engine.engine.display.flips import Flipper
from blindspot_engine.engine.gaze.ring import NO_SAMPLES, make_samples
from blindspot_engine.engine.patterns import Checks, Field, LandoltC, Polar, Sector, mask_at
from blindspot_engine.engine.sound import Mixer
from blindspot_engine.engine.stimuli import WHITE, NoiseEllipse, flicker
from blindspot_engine.protocols.blindspot.settings import BlindSpotSettings
from blindspot_engine.session import devices
from blindspot_engine.session import loading as protocol_file
from blindspot_engine.session import sitting as session

RATE_HZ = 2000
parser = measuring.arguments()
parser.add_argument(
    "--busy", action="store_true", help="with sound, and `watch` on OPERATOR_DISPLAY"
)
parser.add_argument(
    "--page-flip", action="store_true", help="with --hz: leave out the copy to the screen"
)
options = parser.parse_args()
clock = time.perf_counter
cpu_s, total_s, first_flip_s = [], [], []


class Gaze:
    """Circles the centre, well within the gate. `tracker_ms` counts the samples."""

    def __init__(self):
        angles = np.arange(2 * RATE_HZ) * math.tau / RATE_HZ
        self._rows = make_samples(angles, 40 * np.column_stack([np.cos(angles), np.sin(angles)]))
        self._next = None

    def poll(self, now_s):
        end = int(now_s * RATE_HZ) + 1
        start, self._next = self._next or end - 1, end
        if start == end:
            return NO_SAMPLES
        numbers = np.arange(start, end)
        rows = self._rows[numbers % RATE_HZ]
        rows[:, 0], rows[:, 4] = numbers / RATE_HZ, numbers
        return rows

    def on_frame(self, mouse_gaze_px):
        pass

    def calibrate(self):
        pass


class Speaker(Mixer):
    """The real mixer, called as a sound card would: 256 samples at a time."""

    audible = True

    def __init__(self):
        super().__init__({}, 48000, 0.8)
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        out = np.zeros((256, 2), np.float32)
        while True:
            self.fill(out, 256)
            time.sleep(256 / 48000)


class Scenes(Experiment):
    # So that `watch` can follow the run, and redraws its charts every two seconds.
    settings_class = BlindSpotSettings

    def procedure(self, stage):
        stage.fixate((0, 0), 48)
        stimuli, contingent = self._scene(stage), options.scene == "scotoma"
        cpu_s.clear(), total_s.clear()
        for frame in range(options.frames + measuring.WARM_UP):
            if options.busy and frame % round(2 * options.hz) == 0:
                stage.play("done")
                stage.log("path_start", path=1, sweep="vertical", position_px=0)
            yield from stage.show(*stimuli(frame), timed=True, contingent=contingent)

    def stimuli_to_load(self):
        return self._scene(None)(0)

    def _scene(self, stage):
        bullseye, letter = Bullseye((-300, 0), 40), LandoltC((200, 0), 32, 0)
        ellipse = NoiseEllipse((220, -20), (200, 225), 8, 1)
        field, checks = Field.around(self.settings.rig.geometry, (0, 0), 11.9), Checks(15, 1, 0.5)
        return {
            "probe": lambda n: (bullseye, Disc((100 + n % 200, 0), 12, flicker(WHITE, n, 4))),
            "ellipse": lambda n: (bullseye, ellipse),
            "scotoma": lambda n: (
                letter,
                mask_at(
                    (stage and stage.gaze.position_px) or (0, 0), (312, 312), 0, (100, 100, 100)
                ),
            ),
            "wedge": lambda n: (
                Polar(
                    field.center_px,
                    field,
                    Sector(0.5, 11.9, n / 2, 45),
                    checks,
                    (n / 400, 0),
                    (0.3, 0.1),
                ),
            ),
        }[options.scene]


def instrument(window, rig, mode, real_clock, findings):
    """In place of the display check: time the spans, and take the server's refresh if asked."""
    present, swap, flip = window.present, window._flipper.flip, window._window.flip
    began_s = [clock()]

    def timed_present(scene):
        swap_s = present(scene)
        now_s = clock()
        total_s.append(now_s - began_s[0])
        began_s[0] = now_s
        return swap_s

    def timed_swap(measured):
        cpu_s.append(clock() - began_s[0])
        return swap(measured)

    def flip_and_wait():
        # Here a swap is a copy in software. A graphics card has none to make before the refresh.
        if not options.page_flip:
            flip()
            window.swaps.drawn_s = real_clock.now_s()
        window.swaps.count = refresh.wait()

    def idle(wait):
        """Idle time is no cost of the frame, and with no refresh to wait for there is none."""

        def untimed(*arguments):
            before_s = clock()
            wait(*arguments)
            began_s[0] += clock() - before_s

        return untimed if refresh else lambda *_: None

    window.present, window._flipper.flip = timed_present, timed_swap
    real_clock.wait_until, window.swaps.flush = map(
        idle, (real_clock.wait_until, window.swaps.flush)
    )
    if refresh:
        window._window.flip = flip_and_wait


def note_first_flip(self, measured, swap=Flipper.flip):
    swap_s = swap(self, measured)
    first_flip_s.append(measuring.age_s())
    Flipper.flip = swap
    return swap_s


@contextlib.contextmanager
def watch_elsewhere(folder, screen, watching=session.watching):
    """On a second X server, as Xvfb has one monitor."""
    with contextlib.ExitStack() as stack:
        ours, os.environ["DISPLAY"] = os.environ["DISPLAY"], os.environ["OPERATOR_DISPLAY"]
        stack.enter_context(watching(folder, 0))
        os.environ["DISPLAY"] = ours
        yield
        assert psutil.Process().children()[0].status() != "zombie", "the watch window closed"


def paced_figures(folder):
    frames, gaze = np.load(folder / "frames.npy"), np.load(folder / "gaze.npy")
    late, minute = refresh.late(), round(60 * options.hz)
    by_stamps = np.diff(frames["t_s"], prepend=0) > 1.5 / options.hz
    return {
        "late": len(late),
        "late_not_logged": int((~frames["late"][late]).sum()),
        "late_unseen_by_stamps": int((~by_stamps[late]).sum()),
        "samples_lost": int(np.ptp(gaze["tracker_ms"])) + 1 - len(gaze),
        "gaze_age_frames": round(float(np.nanmedian(frames["gaze_age_ms"])) * options.hz / 1000, 3),
        "cpu_first_minute": measuring.spread_ms(cpu_s[:minute])["p50"],
        "cpu_last_minute": measuring.spread_ms(cpu_s[-minute:])["p50"],
    }


refresh = measuring.ServerRefresh() if options.hz else None
Flipper.flip = note_first_flip
protocol_file.find_experiment = lambda kind: (kind, Scenes)
devices.verify_timing = instrument
devices._gaze_source = lambda *_: Gaze()
if options.busy:
    devices._open_speaker = lambda *_: Speaker()
# The report comes after the last frame, and is no part of running.
session._write_what_is_free = lambda folder, experiment: (session.result_of(folder, experiment), [])
with TemporaryDirectory() as name:
    protocol, folder = Path(name) / "bench.toml", Path(name) / "run"
    protocol.write_text('kind = "blindspot"\neye = "right"\nrig = "ling2021"')
    changes = [f"rig.display.refresh_hz={options.hz or 85}", "rig.sound.enabled=false"]
    if options.busy:
        session.watching, changes = watch_elsewhere, [*changes, "rig.display.operator_screen=1"]
    words = ["run", str(protocol), "--yes", f"--out={folder}", *(f"--set={c}" for c in changes)]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert not command(words, standalone_mode=False)
    peak = {"peak_rss_mb": round(measuring.peak_rss_mb(), 1)}
    measuring.report(
        cpu_s, total_s, first_flip_s[0], **peak, **paced_figures(folder) if refresh else {}
    )
