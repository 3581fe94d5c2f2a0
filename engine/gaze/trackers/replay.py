"""A recording played back as a gaze source, at its own pace."""

from ...geometry import Floats, Point


class ReplayGaze:
    """The first sample is due at the first poll. After the last, gaze goes stale."""

    def __init__(self, samples: Floats) -> None:
        self._samples = samples
        self._due_s = samples[:, 0] - samples[0, 0]
        self._start_s: float | None = None
        self._next = 0

    def poll(self, now_s: float) -> Floats:
        if self._start_s is None:
            self._start_s = now_s
            self._due_s += now_s
        start, self._next = self._next, int(self._due_s.searchsorted(now_s, side="right"))
        samples = self._samples[start : self._next].copy()
        samples[:, 0] = self._due_s[start : self._next]
        return samples

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        pass

    def calibrate(self) -> None:
        pass
