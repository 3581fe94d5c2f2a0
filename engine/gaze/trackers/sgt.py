"""SimpleGazeTracker, the open-source tracker of the GazeParser project."""

import math
from collections import deque
from contextlib import suppress

from ...clock import Clock
from ...geometry import Point
from .base import SILENT_S, LinkError, Tracker, TrackerPlan
from .sgt_link import CURE, SgtLink

PORT = 10000
REPLY_PORT = 10001
# A coordinate at or below this names the reason why gaze was lost.
_LOST_AT = -10000
# Its cameras run at up to about 500 Hz, and each query takes time from them.
_QUERY_EVERY_S = 0.002
# A longer list comes in pieces, and may then lack its closing NUL.
_BATCHES = (8, 32, 128)
# Stopping makes it write the whole recording to its disk.
_SAVE_S = 60.0
_CLOCK_MEMORY_S = 2.0


class SimpleGazeTracker(Tracker):
    name = "SimpleGazeTracker"
    silent_until_calibrated = True
    messages_need_recording = True

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        super().__init__(plan, clock)
        self._link: SgtLink
        self._binocular = False
        self._file_open = False
        self._started_s = 0.0
        self._queried_s = -math.inf
        self._last_ms = -math.inf
        # When, and local less tracker time then: rising in both.
        self._lags_s: deque[tuple[float, float]] = deque()

    def command(self, *words: str) -> None:
        with self.lock:
            self._link.send(*words)

    def end_sampling(self, mode: str) -> None:
        """End a "Cal" or a "Val", and hide its plot, behind which the camera stands still."""
        with self.lock:
            self._link.send(f"end{mode}")
            self._link.send("toggleCalResult", "0")
            self._await_commands()

    def errors_px(self) -> tuple[float, float]:
        """The mean and the largest error of the last calibration or validation."""
        with self.lock:
            values = self._link.ask("getCalResults", within_s=_SAVE_S)
        first = 2 if self._binocular and self.plan.eye == "right" else 0
        if len(values) < first + 2:
            return math.nan, math.nan
        return values[first], values[first + 1]

    def sampled_targets(self) -> set[tuple[int, int]]:
        """Where the last calibration or validation saw the eye. A recording wipes this out."""
        with self.lock:
            rows = self._rows_of(2, "getCalResultsDetail", within_s=_SAVE_S)
        return {(round(row[0]), round(row[1])) for row in rows if self._gaze(row[2:])}

    def close_file(self) -> None:
        with self.lock:
            if self._file_open and self._messages:
                # Only the end of a recording writes them.
                self.start()
            self.stop()
            if self._file_open:
                self._link.send("closeDataFile")
                self._await_commands()
                self._file_open = False

    def _connect(self, file_stem: str | None) -> None:
        table = self.plan.rig.tracker
        assert table.address
        self._link = SgtLink(table.address, table.port or PORT, table.reply_port or REPLY_PORT)
        self.connected = True
        self._binocular = self._link.ask("isBinocularMode") == [1]
        self.found = {"isBinocularMode": str(int(self._binocular))}
        if self._binocular and self.plan.eye == "right" and self.plan.other_eye_covered:
            raise LinkError(
                "SimpleGazeTracker is in binocular mode, in which it loses the right eye's samples "
                "while the left eye is covered. Set it to monocular mode (BINOCULAR=0 in its "
                "configuration), restart it, and aim the camera at the right eye."
            )
        if file_stem:
            self._link.send("openDataFile", f"{file_stem}.csv", "0")
            self.files.append(f"{file_stem}.csv")
            self._file_open = True

    def _disconnect(self) -> None:
        if self._file_open:
            with suppress(LinkError):
                self._link.send("closeDataFile")
        self._file_open = False
        self._link.close()

    def _start(self) -> None:
        self._started_s, self._last_ms = self._clock.now_s(), -math.inf
        self._lags_s.clear()
        self._link.send(*(("startRecording", "run") if self._file_open else ("startMeasurement",)))
        self._await_commands()

    def _stop(self) -> None:
        self._link.send(*(("stopRecording", "run") if self._file_open else ("stopMeasurement",)))
        self._await_commands()

    def _await_commands(self) -> None:
        """Commands get no reply, but they are carried out in order with queries."""
        self._link.ask("isBinocularMode", within_s=_SAVE_S)

    def _stream(self) -> None:
        if self._clock.now_s() - self._queried_s >= _QUERY_EVERY_S:
            self._drain()

    def _drain(self) -> None:
        """Ask for the newest samples, and for more until they overlap those already taken.

        The tracker's own "not yet sent" marker skips samples without a word.
        """
        for count in _BATCHES:
            rows = self._newest(count)
            if whole := len(rows) < count or rows[0][0] <= self._last_ms:
                break
        self._queried_s = now_s = self._clock.now_s()
        if not rows or rows[-1][0] <= self._last_ms:
            return
        if rows[-1][0] / 1000 > 1.01 * (now_s - self._started_s) + 0.1:
            # An earlier recording's: the tracker has ignored the start.
            return
        if not whole:
            self._add_gap()
        lag_s = self._least_lag_s(now_s, now_s - rows[-1][0] / 1000)
        for row in rows:
            if row[0] > self._last_ms:
                self._add(row[0] / 1000 + lag_s, row[0], self._gaze(row[1:]), math.nan)
        self._last_ms = rows[-1][0]

    def _newest(self, count: int) -> list[list[float]]:
        """Oldest first. The tracker misreads the pupil flag, and sends no pupil either way."""
        return self._rows_of(1, "getEyePositionList", str(count), "0")[::-1]

    def _gaze(self, eyes: list[float]) -> Point | None:
        x, y = eyes[2:] if self._binocular and self.plan.eye == "right" else eyes[:2]
        width, height = self.geometry.size_px
        # The code for a lost eye can go through the fit, and come out as a huge position.
        near = -width < x < 2 * width and -height < y < 2 * height
        return (x, y) if near and min(x, y) > _LOST_AT else None

    def _rows_of(self, leading: int, *query: str, within_s: float = SILENT_S) -> list[list[float]]:
        """A reply whose rows have some leading cells, and then x and y of each eye."""
        values = self._link.ask(*query, within_s=within_s)
        width = leading + (4 if self._binocular else 2)
        if len(values) % width:
            raise LinkError(
                f"SimpleGazeTracker sent gaze in an unknown form: {len(values)} numbers, in rows "
                f"of {width}. Check its version."
            )
        return [values[at : at + width] for at in range(0, len(values), width)]

    def _least_lag_s(self, now_s: float, lag_s: float) -> float:
        """It has no clock to read, so the sample that lately came quickest sets the clocks."""
        lags_s = self._lags_s
        while lags_s and lags_s[-1][1] >= lag_s:
            lags_s.pop()
        lags_s.append((now_s, lag_s))
        while lags_s[0][0] < now_s - _CLOCK_MEMORY_S:
            lags_s.popleft()
        return lags_s[0][1]

    def _send(self, text: str) -> None:
        self._link.send("insertMessage", text)

    def _why_silent(self) -> str:
        if self.streaming:
            return f"SimpleGazeTracker has stopped sending gaze. {CURE}"
        return (
            "SimpleGazeTracker accepts commands but sends no gaze. It sends none until it is "
            "calibrated; otherwise check its camera."
        )
