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
_ROUTINE = ("key", "key_release", "marker", "sound", "fixate")


class Painter:
    def __init__(self, charts: Callable[[list[Event]], list[Chart]]) -> None:
        self._charts = charts
        self._pool = ThreadPoolExecutor(1)
        self._job: Future[list[Bitmap]] | None = None
        self._painted = 0
        self._bitmaps: list[Bitmap] = []

    def latest(
        self, events: list[Event], allowed: Callable[[], bool] = lambda: True
    ) -> list[Bitmap]:
        """The newest finished bitmaps. If `allowed`, it starts anew when the journal moves on."""
        if self._job and self._job.done():
            self._bitmaps, self._job = self._job.result(), None
        moved_on = any(event["event"] not in _ROUTINE for event in events[self._painted :])
        if not self._job and moved_on and allowed():
            self._painted = len(events)
            self._job = self._pool.submit(self.paint, list(events))
        return self._bitmaps

    def paint(self, events: list[Event]) -> list[Bitmap]:
        ground = "#{:02x}{:02x}{:02x}".format(*BACKGROUND)
        colors = {"figure.facecolor": ground, "axes.facecolor": ground}
        bitmaps = []
        with mpl.style.context(["dark_background", colors]):
            for chart in self._charts(events):
                canvas = FigureCanvasAgg(chart.figure((CHART_PX[0] / 100, CHART_PX[1] / 100)))
                canvas.draw()  # type: ignore[no-untyped-call]
                pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
                bitmaps.append(Bitmap(Image.fromarray(pixels).convert("RGB")))
        return bitmaps

    def close(self) -> None:
        self._pool.shutdown()
