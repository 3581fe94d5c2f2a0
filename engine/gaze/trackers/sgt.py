"""SimpleGazeTracker, the open-source tracker of the GazeParser project."""

import math
from collections import deque
from contextlib import suppress

from ...clock import Clock
from ...geometry import Point
from .base import MAX_SILENCE_S, LinkError, Tracker, TrackerPlan
from .sgt_link import CHECK_CABLE, SgtLink

# The ports that are used unless the rig names others.
PORT = 10000
REPLY_PORT = 10001
# A coordinate at or below this is a code for the reason why gaze was lost.
_HIGHEST_LOST_CODE = -10000
# The tracker's cameras run at up to about 500 Hz, and each query takes time from them.
_QUERY_EVERY_S = 0.002
# How many samples to ask for, in turn. A longer list comes in pieces, and may then lack its
# closing NUL.
_QUERY_SIZES = (8, 32, 128)
# On stopping, the tracker writes the whole recording to its disk, and answers only afterwards.
_SLOW_REPLY_S = 60.0
# The offset between the clocks is taken from the samples of this much time.
_CLOCK_MEMORY_S = 2.0
# Tracker time counts from the start of a recording. It may be this many times the time that has
# passed here, plus this lead.
_MAX_CLOCK_RATIO = 1.01
_MAX_CLOCK_LEAD_S = 0.1


class SimpleGazeTracker(Tracker):
    """Records from SimpleGazeTracker, which sends samples only when it is asked for them."""

    name = "SimpleGazeTracker"
    silent_until_calibrated = True
    messages_need_recording = True

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        super().__init__(plan, clock)
        self._link: SgtLink
        self._binocular = False
        # In binocular mode a reply has values for the left eye and then for the right.
        self._uses_second_eye = False
        self._file_open = False
        self._recording_started_s = 0.0
        self._last_query_s = -math.inf
        # The tracker's timestamp of the newest sample that has been taken.
        self._newest_ms = -math.inf
        # Pairs of a local time, and local minus tracker time then. Both rise along the queue.
        self._lags_s: deque[tuple[float, float]] = deque()

    def command(self, *words: str) -> None:
        """Send a command, which is its name and then its arguments."""
        with self.lock:
            self._link.send(*words)

    def end_sampling(self, mode: str) -> None:
        """End a calibration (`mode` is "Cal") or a validation ("Val")."""
        with self.lock:
            self._link.send(f"end{mode}")
            # Hide the plot of the result, behind which the camera stands still.
            self._link.send("toggleCalResult", "0")
            self._await_commands()

    def errors_px(self) -> tuple[float, float]:
        """Return the mean and the largest error of the last calibration or validation, or NaN."""
        with self.lock:
            values = self._link.ask("getCalResults", within_s=_SLOW_REPLY_S)
        # The reply is the mean and the largest error, for each eye in turn.
        errors_px = values[2:] if self._uses_second_eye else values
        if len(errors_px) < 2:
            return math.nan, math.nan
        return errors_px[0], errors_px[1]

    def sampled_targets(self) -> set[tuple[int, int]]:
        """Return the targets at which the last calibration or validation saw the eye.

        They are in pixels from the top left. Starting a recording makes the tracker forget them.
        """
        with self.lock:
            # A row begins with the target's x and y.
            rows = self._ask_for_rows(
                "getCalResultsDetail", leading_columns=2, within_s=_SLOW_REPLY_S
            )
        return {(round(x), round(y)) for x, y, *eyes in rows if self._planned_eye_gaze(eyes)}

    def close_file(self) -> None:
        with self.lock:
            if self._file_open and self._messages:
                # Messages reach the file only at the end of a recording.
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
        self._uses_second_eye = self._binocular and self.plan.eye == "right"
        self.found = {"isBinocularMode": "1" if self._binocular else "0"}
        if self._uses_second_eye and self.plan.other_eye_covered:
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

    def _start_recording(self) -> None:
        self._recording_started_s = self._clock.now_s()
        self._newest_ms = -math.inf
        self._lags_s.clear()
        if self._file_open:
            self._link.send("startRecording", "run")
        else:
            self._link.send("startMeasurement")
        self._await_commands()

    def _stop_recording(self) -> None:
        if self._file_open:
            self._link.send("stopRecording", "run")
        else:
            self._link.send("stopMeasurement")
        self._await_commands()

    def _await_commands(self) -> None:
        """Wait until the tracker has carried out every command so far.

        Commands get no reply, but they are carried out in order with queries, so any query will do.
        """
        self._link.ask("isBinocularMode", within_s=_SLOW_REPLY_S)

    def _collect_on_reader_thread(self) -> None:
        if self._clock.now_s() - self._last_query_s >= _QUERY_EVERY_S:
            self._collect_samples()

    def _collect_samples(self) -> None:
        """Ask for the newest samples, and for more until they overlap those already taken.

        The tracker's own "not yet sent" marker is not used, as it skips samples without a word.
        """
        for count in _QUERY_SIZES:
            rows = self._ask_for_newest(count)
            # The tracker has no more, or the oldest row's timestamp is one that we have had.
            none_missed = len(rows) < count or rows[0][0] <= self._newest_ms
            if none_missed:
                break
        now_s = self._clock.now_s()
        self._last_query_s = now_s
        if not rows:
            return
        last_ms = rows[-1][0]
        if last_ms <= self._newest_ms:
            return
        recorded_for_s = now_s - self._recording_started_s
        if last_ms / 1000 > _MAX_CLOCK_RATIO * recorded_for_s + _MAX_CLOCK_LEAD_S:
            # These samples are an earlier recording's: the tracker has ignored the start.
            return
        if not none_missed:
            self._add_gap()
        offset_s = self._update_clock_offset(now_s, lag_s=now_s - last_ms / 1000)
        for row in rows:
            tracker_ms = row[0]
            if tracker_ms > self._newest_ms:
                gaze = self._planned_eye_gaze(row[1:])
                self._add_sample(tracker_ms / 1000 + offset_s, tracker_ms, gaze, pupil=math.nan)
        self._newest_ms = last_ms

    def _ask_for_newest(self, count: int) -> list[list[float]]:
        """Return up to `count` samples, oldest first: tracker_ms, then x and y of each eye."""
        # The last word is the pupil flag. The tracker misreads it, and sends no pupil either way.
        newest_first = self._ask_for_rows("getEyePositionList", str(count), "0", leading_columns=1)
        return newest_first[::-1]

    def _planned_eye_gaze(self, eyes: list[float]) -> Point | None:
        """Pick the planned eye's gaze from x and y of each eye. Return None if it was lost."""
        x, y = eyes[2:] if self._uses_second_eye else eyes[:2]
        width, height = self.geometry.size_px
        # The code for a lost eye can go through the fit, and come out as a huge position.
        near_screen = -width < x < 2 * width and -height < y < 2 * height
        return (x, y) if near_screen and min(x, y) > _HIGHEST_LOST_CODE else None

    def _ask_for_rows(
        self, *query: str, leading_columns: int, within_s: float = MAX_SILENCE_S
    ) -> list[list[float]]:
        """Send a query, and split its reply into rows: leading columns, then each eye's x and y."""
        values = self._link.ask(*query, within_s=within_s)
        width = leading_columns + (4 if self._binocular else 2)
        if len(values) % width:
            raise LinkError(
                f"SimpleGazeTracker sent gaze in an unknown form: {len(values)} numbers, in rows "
                f"of {width}. Check its version."
            )
        return [values[start : start + width] for start in range(0, len(values), width)]

    def _update_clock_offset(self, now_s: float, *, lag_s: float) -> float:
        """Note the newest sample's lag, and return the estimate of local minus tracker time.

        The tracker has no clock that can be read, so the estimate is the smallest recent lag:
        that of the sample that came quickest.
        """
        lags_s = self._lags_s
        # A running minimum: an older lag that is no smaller can never be the least again.
        while lags_s and lags_s[-1][1] >= lag_s:
            lags_s.pop()
        lags_s.append((now_s, lag_s))
        while lags_s[0][0] < now_s - _CLOCK_MEMORY_S:
            lags_s.popleft()
        _, least_lag_s = lags_s[0]
        return least_lag_s

    def _send_message(self, text: str) -> None:
        self._link.send("insertMessage", text)

    def _explain_silence(self) -> str:
        if self.streaming:
            return f"SimpleGazeTracker has stopped sending gaze. {CHECK_CABLE}"
        return (
            "SimpleGazeTracker accepts commands but sends no gaze. It sends none until it is "
            "calibrated; otherwise check its camera."
        )
