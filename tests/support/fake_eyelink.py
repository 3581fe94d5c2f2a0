"""A strict stand-in for an EyeLink and its pylink connection. It touches no network.

It follows pylink's docstrings, SR Research's C headers, the EyeLink manuals and the Host's command
reference. What those leave open is a switch of `Host`, so that tests can try it both ways.
"""

import math
import re
import threading
from collections import deque
from pathlib import Path

import numpy as np
import pylink
from pylink.tracker import Sample

EYE_FLAGS = {"LEFT": 0x8000, "RIGHT": 0x4000}
BURST_S = 0.006
CLOCK_ZERO_MS = 5_000_000
NO_REPLY, ESC, ENTER, CTRL = 1000, 27, 13, 64
# As an earlier user has left them.
LEFT_OVER = {
    "sample_rate": "1000",
    "active_eye": "LEFT",
    "aux_mouse_simulation": "NO",
    "heuristic_filter": "0 0",
    "pupil_size_diameter": "YES",
    "remote_cal_enable": "1",
    "driftcorrect_cr_disable": "OFF",
    "drift_correction_rpt_error": "2.0",
    "validation_corner_scaling": "0.88",
    "elcl_select_configuration": "MTABLER",
    "read_mode_list": "250 500 1000 2000",
}


class Host:
    """The Host PC, which outlives connections. Set its attributes to make trouble."""

    def __init__(self, clock, monkeypatch):
        self.clock = clock
        self.gaze = lambda t_s: (340.0, 480.0)  # from the top left; None is a blink
        self.timed = lambda: False
        self.drift = 2e-4
        self.cable_in = True
        self.silent = False
        self.stuck_on_eye = None
        self.lose_samples = 0
        self.pupil = 900.0
        self.start_code = 0
        self.failing_transfers = 0
        self.calibration_result = 0
        self.calibration_text = None
        self.validation = 0, "validation_result: 0.31 0.62 0.20 3.0 -4.0"
        self.message = "calibration_result: 0"  # an earlier user's
        self.drift_results = deque()
        self.drift_deg = 0.11
        self.drift_text = "drift_correction: {:.2f} -1.00 -4.00"
        self.settings = dict(LEFT_OVER)
        self.refused = set()
        self.open_file = None
        self.waiting = self.calibrated = self.shifted = self.broken = False
        self.typed = deque()  # on the Host's own keyboard
        # Not documented, or only inferred.
        self.raises_codes = False
        self.beeps_on_accept = self.beeps_on_abort = False
        self.drift_result_on_break = 0
        self.adds_half_ms = False
        self.answers_reads = True
        self.closes_file_on_drop = False
        self.image_shrink = 1
        self.files = {}
        self.sent_ms = []
        self.calls = []
        self.keys = []
        self.breaches = []
        self.display = None
        self.take_calls(monkeypatch)

    def take_calls(self, monkeypatch):
        monkeypatch.setattr(pylink, "EyeLink", lambda address: Connection(self, address))
        monkeypatch.setattr(pylink, "openGraphicsEx", self._open_graphics)
        monkeypatch.setattr(pylink, "closeGraphics", lambda: setattr(self, "display", None))
        custom = pylink.EyeLinkCustomDisplay
        monkeypatch.setattr(custom, "draw_cross_hair", lambda _: self.cross_hair())

    def require(self, condition, rule):
        if not condition:
            self.breaches.append(rule)
            raise AssertionError(rule)

    def now_ms(self):
        return CLOCK_ZERO_MS + 1000 * self.clock.now_s() * (1 + self.drift)

    def local_s(self, tracker_ms):
        return (tracker_ms - CLOCK_ZERO_MS) / 1000 / (1 + self.drift)

    def messages(self):
        return [message for file in self.files.values() for message in file]

    def rig(self):
        return 'kind = "eyelink"\naddress = "127.0.0.1"\nrate_hz = 2000\n'

    def close(self):
        pass

    def _open_graphics(self, display):
        self.require(self.display is None, "openGraphicsEx comes once until closeGraphics")
        self.require(isinstance(display, pylink.EyeLinkCustomDisplay), "a custom display")
        self.display = display


def call(*, blocking):
    def wrap(method):
        def checked(self, *arguments):
            host = self.host
            host.require(not self.closed, f"{method.__name__} after close")
            if blocking:
                host.calls.append((method.__name__, *arguments))
                host.require(not host.timed(), f"{method.__name__} while a stimulus is timed")
                on_main = threading.current_thread() is threading.main_thread()
                host.require(on_main, f"{method.__name__} on the reader thread")
                if not self.live:
                    raise RuntimeError("link terminated")
            return method(self, *arguments)

        return checked

    return wrap


class Connection:
    def __init__(self, host, address):
        host.require(address == "127.0.0.1", "the rig's address")
        if not host.cable_in:
            raise RuntimeError("Could not connect to tracker")
        self.host = host
        self.closed = self.offline = self.recording = self.block_seen = self.dropped = False
        self.file = self.item = self.reply = None
        self.exiting = False
        if host.closes_file_on_drop:
            host.open_file = None
        self.configured = set()
        self.queue = deque()

    @property
    def live(self):
        self.dropped |= not self.host.cable_in
        return not self.dropped

    @call(blocking=False)
    def isConnected(self):
        return int(self.live)

    @call(blocking=False)
    def getTrackerVersionString(self):
        return "EYELINK CL 5.15"

    @call(blocking=False)
    def trackerTimeUsec(self):
        return self.host.now_ms() * 1000

    @call(blocking=False)
    def close(self):
        self.closed = True

    @call(blocking=True)
    def openDataFile(self, name):
        if not re.fullmatch(r"[A-Za-z0-9_]{1,8}\.edf", name):
            raise RuntimeError("Unexpected EOL")
        self.host.require(name not in self.host.files, "an EDF name is used once")
        self.file = self.host.files[name] = []
        self.host.open_file = name
        return 0

    @call(blocking=True)
    def closeDataFile(self):
        self.host.require(self.offline, "closeDataFile follows setOfflineMode")
        was_open, self.file, self.host.open_file = self.host.open_file, None, None
        return 0 if was_open else self._code(-1)

    @call(blocking=True)
    def receiveDataFile(self, name, path):
        host = self.host
        host.require(name != host.open_file and self.offline, "a file is closed to be fetched")
        host.require(Path(path).is_absolute() and not Path(path).exists(), "a new absolute path")
        if name not in host.files:
            raise RuntimeError("File not found")
        data = "\n".join(text for _, text in host.files[name]).encode()
        host.failing_transfers -= 1
        if host.failing_transfers >= 0 and host.failing_transfers % 2:
            raise RuntimeError("File transfer failed")
        Path(path).write_bytes(data[:10] if host.failing_transfers >= 0 else data)
        return len(data)

    @call(blocking=True)
    def setOfflineMode(self):
        self.offline, self.recording = True, False

    @call(blocking=True)
    def sendCommand(self, text):
        key, value = re.fullmatch(r"(\w+) (?:= )?(.*)", text).groups()
        if key != "add_file_preamble_text":
            self.host.require(self.offline, "settings follow setOfflineMode")
        if key == "calibration_type":
            first = {"screen_pixel_coords", "screen_phys_coords", "calibration_area_proportion"}
            self.host.require(first <= self.configured, "geometry comes before calibration_type")
        if key in self.host.refused:
            raise RuntimeError("Unknown command")
        self.configured.add(key)
        self.host.settings[key] = value
        if key in ("calibration_corner_scaling", "calibration_area_proportion"):
            self.host.settings[key.replace("calibration", "validation")] = value
        return 0

    @call(blocking=True)
    def readRequest(self, key):
        self.reply = self.host.now_ms() + 3, self.host.settings.get(key)
        return 0

    @call(blocking=False)
    def readReply(self):
        due_ms, text = self.reply
        return text if self.host.answers_reads and self.host.now_ms() >= due_ms else None

    @call(blocking=False)
    def breakPressed(self):
        return int(self.host.broken)

    @call(blocking=False)
    def terminalBreak(self, on):
        self.host.broken = bool(on)

    @call(blocking=False)
    def sendMessage(self, text):
        self.host.require(self.live, "sendMessage on a dead link tries the network")
        self.host.require(re.fullmatch("[ -~]{1,120}", text), "a message is short ASCII")
        if self.file is not None:
            self.file.append((self.host.now_ms(), text))
        return 0

    @call(blocking=True)
    def startRecording(self, file_samples, file_events, link_samples, link_events):
        self.host.require(self.offline and "calibration_type" in self.configured, "set up first")
        self.host.require(link_samples and file_samples == (self.file is not None), "where to")
        if self.host.start_code:
            return self.host.start_code
        self._take_time(0.02)
        self.offline, self.recording, self.block_seen = False, True, False
        self.next_ms = math.ceil(self.host.now_ms())
        return 0

    @call(blocking=True)
    def waitForBlockStart(self, wait_ms, samples, events):
        self.block_seen = self.recording and not self.host.silent
        self._take_time(0.002 if self.block_seen else wait_ms / 1000)
        return int(self.block_seen)

    @call(blocking=True)
    def stopRecording(self):
        self._sample_until(self.host.now_ms())
        self.recording = False
        self._take_time(0.02)

    @call(blocking=False)
    def eyeAvailable(self):
        self.host.require(self.block_seen, "eyeAvailable means nothing before the block starts")
        return list(EYE_FLAGS).index(self._eye)

    @call(blocking=False)
    def getSampleRate(self):
        return int(self.host.settings["sample_rate"])

    @call(blocking=False)
    def getNextData(self):
        self.host.require(self.item is None, "getFloatData follows each code")
        if not self.live:
            return 0
        if not self.queue:
            now_ms = self.host.now_ms()
            self._sample_until(now_ms - now_ms % (1000 * BURST_S))
        if not self.queue:
            return 0
        code, self.item = self.queue.popleft()
        return code

    @call(blocking=False)
    def getFloatData(self):
        item, self.item = self.item, None
        if isinstance(item, Sample):
            self.host.sent_ms.append(math.floor(item.getTime()) + (item.getFlags() & 2) / 4)
        return item

    @call(blocking=True)
    def doTrackerSetup(self):
        self._begin_screens()
        display = self.host.display
        while (key := self._key()) != ESC:
            if key in (ord("c"), ord("v")):
                self._measure(calibrating=key == ord("c"))
            elif key == ord("e"):
                self.host.settings["active_eye"] = "LEFT" if self._eye == "RIGHT" else "RIGHT"
            elif key == ENTER:
                self._show_camera()
        display.exit_cal_display()
        if self.host.raises_codes:
            self._code(ESC)

    def _measure(self, calibrating):
        """After the last target Enter accepts, and Esc starts again. Esc at a target gives up."""
        host, key = self.host, ESC
        code = host.calibration_result
        made = code, host.calibration_text or f"calibration_result: {code}"
        code, text = made if calibrating else host.validation
        while key == ESC:
            if not all(self._show_target(*at, beep=1) for at in ((640, 480), (77, 82))):
                if host.beeps_on_abort:
                    host.display.play_beep(-1)
                return
            host.message, host.waiting = text, True
            if not host.beeps_on_accept:
                host.display.play_beep(-1 if code else 0)
            while (key := self._key()) not in (ENTER, ESC):
                pass
            host.waiting = False
        host.calibrated |= calibrating
        if host.beeps_on_accept:
            host.display.play_beep(-1 if code else 0)

    @call(blocking=True)
    def doDriftCorrect(self, x, y, draw, allow_setup):
        if not (type(x) is int and type(y) is int):
            raise TypeError("integer argument expected")
        host = self.host
        self._begin_screens()
        mode = host.settings["driftcorrect_cr_disable"]
        while self._show_target(x, y, beep=3):
            if host.drift_results:
                return self._code(host.drift_results.popleft())
            host.message = host.drift_text.format(host.drift_deg)
            if mode != "AUTO" or host.drift_deg <= float(
                host.settings["drift_correction_rpt_error"]
            ):
                host.shifted |= mode == "OFF"
                host.display.play_beep(2)
                return 0
            host.display.play_beep(-2)
        return self._code(host.drift_result_on_break if host.broken else ESC)

    @call(blocking=False)
    def exitCalibration(self):
        self.exiting = True

    @call(blocking=False)
    def getCalibrationResult(self):
        """Reading resets it, and the library's own set-up loop has read it."""
        return self._code(NO_REPLY)

    @call(blocking=False)
    def getCalibrationMessage(self):
        return self.host.message

    def _code(self, code):
        if code and self.host.raises_codes:
            raise RuntimeError(f"error {code}")
        return code

    @property
    def _eye(self):
        return self.host.stuck_on_eye or self.host.settings["active_eye"]

    def _take_time(self, duration_s):
        self.host.clock.wait_until(self.host.clock.now_s() + duration_s)

    def _sample_until(self, end_ms):
        host = self.host
        while self.recording and self.next_ms <= end_ms:
            at_ms = self.next_ms
            self.next_ms += 1000 / int(host.settings["sample_rate"])
            if host.lose_samples:
                host.lose_samples -= 1
                if not host.lose_samples:
                    self.queue.append(
                        (pylink.LOSTDATAEVENT, pylink.tracker.LostDataEvent(at_ms, 63))
                    )
            elif not host.silent:
                self.queue.append((pylink.SAMPLE_TYPE, self._sample(at_ms)))
                if at_ms % 500 == 0:
                    self.queue.append((pylink.FIXUPDATE, object()))

    def _sample(self, at_ms):
        gaze = self.host.gaze(self.host.local_s(at_ms))
        if self.host.settings["aux_mouse_simulation"] == "YES":
            gaze = 640.0, 480.0
        gone = (pylink.MISSING_DATA,) * 2
        x, y, pupil = (
            [value if eye == self._eye else pylink.MISSING_DATA for eye in EYE_FLAGS]
            for value in (*(gaze or gone), self.host.pupil if gaze else 0.0)
        )
        flags = EYE_FLAGS[self._eye] | (2 if at_ms % 1 else 0)
        head = (
            float(at_ms if self.host.adds_half_ms else math.floor(at_ms)),
            pylink.SAMPLE_TYPE,
            flags,
        )
        rest = 32.0, 32.0, 0, 0, 0, 0, [0] * 8, 0, 0, 0, 0, 0, *[gone] * 11
        return Sample(*head, gone, gone, gone, gone, pupil, x, y, *rest)

    def _begin_screens(self):
        self.host.require(self.host.display and not self.recording, "screens need a display")
        self.offline = self.exiting = False
        self.host.display.setup_cal_display()

    def _key(self):
        """Only the last key of the display's list counts. After a break, every loop ends."""
        host = self.host
        keys = [(key.__key__, key.__mod__) for key in host.display.get_input_key() or ()][-1:]
        self._take_time(0.005)
        host.keys += keys
        code, modifiers = keys[0] if keys else host.typed.popleft() if host.typed else (None, 0)
        host.broken |= code == ord("c") and bool(modifiers & CTRL)
        return ESC if host.broken or self.exiting else code

    def _show_target(self, x, y, beep):
        """False on Esc."""
        self.host.display.draw_cal_target(x, y)
        self.host.display.play_beep(beep)
        while (key := self._key()) not in (ord(" "), ENTER, ESC):
            pass
        self.host.display.erase_cal_target()
        return key != ESC

    def _show_camera(self):
        """An eye whose pupil, in the palette's blue, lies up and left of the middle."""
        display = self.host.display
        self.host.require(display.setup_image_display(384, 320) == 1, "full-size image")
        display.image_title("RIGHT eye, threshold 92")
        greys = list(range(0, 252, 4))
        display.set_image_palette([*greys, 0], [*greys, 0], [*greys, 255])
        y, x = np.mgrid[:320, :384]
        away = np.hypot(x - 144, y - 120)
        image = np.select([away < 30, away < 70], [63, 18], 30 + y // 16)
        image = image[:: self.host.image_shrink, :: self.host.image_shrink]

        def cross_hair():
            # In pixels of the announced size, whatever the size of the image that comes.
            display.draw_line(124, 120, 164, 120, 2)
            display.draw_line(144, 100, 144, 140, 2)
            display.draw_line(-5, -5, -5, 20, 1)
            display.draw_lozenge(40, 40, 180, 140, 4)

        self.host.cross_hair = cross_hair
        while self._key() not in (ENTER, ESC):
            for line, indices in enumerate(image.tolist(), 1):
                display.draw_image_line(len(indices), line, len(image), indices)
        display.exit_image_display()
