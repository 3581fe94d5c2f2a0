"""A SimpleGazeTracker on the loopback interface, with the quirks of its protocol.

It follows a description of how the GazeParser project's server behaves, and none of its code.
"""

import math
import socket
import threading
from contextlib import suppress

LOOPBACK = "127.0.0.1"
ARGUMENTS = {
    "openDataFile": 2,
    "startCal": 2,
    "getEyePositionList": 2,
    **dict.fromkeys(["startRecording", "stopRecording", "insertMessage", "startVal"], 1),
    **dict.fromkeys(["getCalSample", "getValSample", "toggleCalResult"], 1),
}
PERIOD_MS = 2.5
PIECE_BYTES = 8192
LOST = -10001, -10001


class Server:
    """It has the attributes of `fake_eyelink.Host` that both trackers' tests use."""

    def __init__(self, clock):
        self.clock = clock
        self.gaze = lambda t_s: (340.0, 480.0)
        self.cable_in = True
        self.silent = self.binocular = self.calibrated = False
        self.errors_px = "9.0,20.0"
        self.nan = "nan"  # "-nan(ind)" on Windows
        self.sees_target = lambda number: True
        self.left_gaze = 5, 5  # in binocular mode; None if that eye is covered
        self.plot_shown = self.waiting = False
        self.fitted_targets = 0
        self._points, self._messages, self._targets = [], [], 0
        self.files = {}
        self.sent_ms = []
        self.calls = []
        self.breaches = []
        self._started_s = self._file = None
        self._listener = socket.create_server((LOOPBACK, 0))
        with socket.create_server((LOOPBACK, 0)) as free:
            self._reply_port = free.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def rig(self):
        ports = f"port = {self._listener.getsockname()[1]}\nreply_port = {self._reply_port}\n"
        return f'kind = "simplegazetracker"\naddress = "{LOOPBACK}"\n{ports}'

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def messages(self):
        return [message for file in self.files.values() for message in file]

    def _serve(self):
        with suppress(OSError):
            while True:
                commands = self._listener.accept()[0]
                back = (LOOPBACK, self._reply_port)
                with commands, suppress(OSError), socket.create_connection(back) as replies:
                    replies.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._talk(commands, replies)
                self._started_s = None

    def _talk(self, commands, replies):
        while (data := commands.recv(4096)) and self.cable_in:
            words = [word.decode() for word in data.split(b"\0") if word]
            while words:
                name = words.pop(0)
                count = ARGUMENTS.get(name, 0)
                arguments, words = words[:count], words[count:]
                reply = self._do(name, *arguments)
                if reply is not None:
                    # At its worst: a list of several pieces whose last row ends one.
                    replies.sendall(reply.encode() + b"\0" * (len(reply) < PIECE_BYTES))

    def _do(self, name, *arguments):
        if name == "getEyePositionList":
            return self._newest(int(arguments[0]))
        self.calls.append((name, *arguments))
        if name == "openDataFile":
            self._file = self.files[arguments[0]] = []
        elif name == "insertMessage":
            self._messages.append((1000 * self.clock.now_s(), arguments[0]))
        elif name in ("startRecording", "startMeasurement") and self.calibrated:
            self._started_s, self._sent = self.clock.now_s(), 0
            self._points, self._messages, self.plot_shown = [], [], False
        elif name in ("stopRecording", "stopMeasurement"):
            if name == "stopRecording" and self._started_s is not None:
                self._file += self._messages
            self._started_s = None
        elif name == "isBinocularMode":
            return str(int(self.binocular))
        else:
            return self._calibrate(name, *arguments)
        return None

    def _calibrate(self, name, *arguments):
        if name in ("startCal", "startVal"):
            self._points, self._targets, self.plot_shown = [], 0, False
        elif name in ("getCalSample", "getValSample"):
            x, y, count = map(float, arguments[0].split(","))
            self._points += [(x, y)] * int(count) * self.sees_target(self._targets)
            self._targets += 1
        elif name in ("endCal", "endVal"):
            self.plot_shown = True
            if name == "endCal":
                self.calibrated = True
                self.fitted_targets = len(set(self._points)) or self.fitted_targets
        elif name == "toggleCalResult":
            self.plot_shown = arguments[0] != "0"
        elif name == "getCalResults":
            return self.errors_px if self._points else f"{self.nan},0.00"
        elif name == "getCalResultsDetail":
            rows = (point * (3 if self.binocular else 2) for point in self._points)
            return ",".join(f"{cell:.0f}" for row in rows for cell in row)
        return None

    def _newest(self, count):
        if self._started_s is None or self.silent:
            return ""
        end = math.floor(1000 * (self.clock.now_s() - self._started_s) / PERIOD_MS)
        self.sent_ms += [number * PERIOD_MS for number in range(self._sent, end)]
        self._sent = end
        cells = []
        for number in reversed(range(max(0, end - count), end)):
            t_ms = number * PERIOD_MS
            gaze = self.gaze(self._started_s + t_ms / 1000)
            if not self.binocular:
                cells += [t_ms, *(gaze or LOST)]
                continue
            # The right eye is judged by the next sample's left, and its error code gets fitted.
            right = gaze or (48211, -39107)
            if not self.left_gaze and number < end - 1:
                right = LOST
            cells += [t_ms, *(self.left_gaze or LOST), *right]
        return ",".join(f"{cell:.3f}" for cell in cells)
