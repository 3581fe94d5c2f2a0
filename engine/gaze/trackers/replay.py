"""A recording played back as a gaze source, at its own pace."""

from ...geometry import Floats, Point


class ReplayGaze:
    """A `GazeSource` that replays samples of shape (n, 5), with their times moved to the present.

    The first sample is due at the first poll. After the last, gaze goes stale.
    """

    def __init__(self, samples: Floats) -> None:
        self._samples = samples
        # Counted from the first sample until the first poll, and on the run's clock after it.
        self._due_s = samples[:, 0] - samples[0, 0]
        self._started = False
        self._next_sample = 0

    def poll(self, now_s: float) -> Floats:
        """Return the samples that have fallen due since the last call."""
        if not self._started:
            self._started = True
            self._due_s += now_s
        start = self._next_sample
        end = int(self._due_s.searchsorted(now_s, side="right"))
        self._next_sample = end
        samples = self._samples[start:end].copy()
        samples[:, 0] = self._due_s[start:end]
        return samples

    def on_frame(self, mouse_gaze_px: Point | None) -> None:
        pass

    def calibrate(self) -> None:
        pass
