"""A full-screen window for `calibrate` and `doctor`, where procedures run with no run folder."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from ..calibration.display_check import check_display
from ..engine.backstage import Backstage
from ..engine.box_port import BoxPort
from ..engine.clock import RealClock
from ..engine.config.rig import BoxTable, DisplayTable, GammaTable, Rig
from ..engine.config.settings import Settings
from ..engine.console import Console
from ..engine.devices import Devices
from ..engine.display.window import WindowDisplay
from ..engine.frame import Event, Procedure
from ..engine.gaze.feed import GazeFeed
from ..engine.gaze.mouse import MouseGaze
from ..engine.inputs import Inputs
from ..engine.loop import Attendant, run_loop
from ..engine.recording.recorder import Recorder
from ..engine.sound import Silence
from ..engine.stage import Stage
from ..engine.stimuli import BLACK, NoiseEllipse, Rgb


class Bench:
    """Opening it measures the refresh. Without `gamma`, a colour is a gun level."""

    def __init__(
        self,
        display: DisplayTable,
        expected_hz: float | None = None,
        *,
        gamma: GammaTable | None = None,
        background: Rgb = BLACK,
    ) -> None:
        rig = Rig(display=display, gamma=gamma or GammaTable())
        self._settings = Settings(kind="bench", rig=rig, background=background)
        self._clock = RealClock()
        self.inputs = Inputs(display.size_px, self._clock)
        # What a real run would show in the operator's window.
        self.notices: list[str] = []
        self.window = WindowDisplay(
            self._settings,
            self._clock,
            self.inputs,
            windowed=False,
            stimuli=[NoiseEllipse((0, 0), (8, 8), 2, 0)],
        )
        self.check = check_display(self.window, self._clock, expected_hz)
        refresh = self.check.refresh
        self.refresh_hz = refresh.rate_hz if refresh.waits else display.refresh_hz
        if not refresh.waits:
            self.window.pace_in_software()

    def run(
        self, procedure: Callable[[Stage], Procedure[None]], box: BoxTable | None = None
    ) -> None:
        """With a gaze thread and a recorder at work, as in a real run. Esc ends it."""
        clock, inputs = self._clock, self.inputs
        with (
            TemporaryDirectory() as folder,
            closing(Recorder(Path(folder), "")) as recorder,
            closing(GazeFeed(MouseGaze(inputs), clock)) as gaze,
            ExitStack() as stack,
        ):

            def log(event: Event) -> None:
                recorder.add_event(event)
                if event["event"] == "notice":
                    self.notices.append(event["text"])

            port = stack.enter_context(closing(BoxPort(box, clock))) if box and box.port else None
            gaze.start()
            backstage = Backstage(gaze, inputs, log)
            devices = Devices(
                self.window,
                inputs,
                gaze,
                Silence(),
                clock,
                self.refresh_hz,
                self.window.swaps,
                box=port,
            )
            console = Console(self._settings, backstage, devices, recorder)
            run_loop(procedure(Stage(self._settings, backstage)), console, Attendant())

    def close(self) -> None:
        self.window.close()
