"""Turns charts into bitmaps on a thread of its own, so that live gaze does not wait for them."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ...analysis.charts import Chart
from ...engine.frame import Event
from ...engine.stimuli.shapes import Bitmap
from .board import BACKGROUND, CHART_PX

# Events that change no chart.
_ROUTINE_EVENTS = ("key", "key_release", "marker", "sound", "fixate")
_DOTS_PER_INCH = 100


class Painter:
    """Keeps bitmaps of a run's charts up to date. `make_charts` makes them from the journal."""

    def __init__(self, make_charts: Callable[[list[Event]], list[Chart]]) -> None:
        self._make_charts = make_charts
        self._pool = ThreadPoolExecutor(max_workers=1)
        self._job: Future[list[Bitmap]] | None = None
        # How many events the latest job was given.
        self._painted_event_count = 0
        self._bitmaps: list[Bitmap] = []

    def latest(
        self, events: list[Event], allowed: Callable[[], bool] = lambda: True
    ) -> list[Bitmap]:
        """Return the newest finished bitmaps, without waiting.

        If no job is under way and new events may change a chart, a job is started if `allowed()`.
        """
        if self._job and self._job.done():
            self._bitmaps = self._job.result()
            self._job = None
        new_events = events[self._painted_event_count :]
        outdated = any(event["event"] not in _ROUTINE_EVENTS for event in new_events)
        if not self._job and outdated and allowed():
            self._painted_event_count = len(events)
            self._job = self._pool.submit(self.paint, list(events))
        return self._bitmaps

    def paint(self, events: list[Event]) -> list[Bitmap]:
        """Draw the charts of these events on the calling thread, in the window's colours."""
        background = "#{:02x}{:02x}{:02x}".format(*BACKGROUND)
        colors = {"figure.facecolor": background, "axes.facecolor": background}
        size_inches = CHART_PX[0] / _DOTS_PER_INCH, CHART_PX[1] / _DOTS_PER_INCH
        bitmaps = []
        with mpl.style.context(["dark_background", colors]):
            for chart in self._make_charts(events):
                canvas = FigureCanvasAgg(chart.figure(size_inches))
                canvas.draw()  # type: ignore[no-untyped-call]
                pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
                bitmaps.append(Bitmap(Image.fromarray(pixels).convert("RGB")))
        return bitmaps

    def close(self) -> None:
        self._pool.shutdown()
