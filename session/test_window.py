"""A full-screen window for `calibrate` and `doctor`, where procedures run with no run folder."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from ..calibration.display_check import check_display
from ..engine.clock import RealClock
from ..engine.config.rig import BoxTable, DisplayTable, GammaTable, Rig
from ..engine.config.settings import Settings
from ..engine.display.window import WindowDisplay
from ..engine.frame import Event
from ..engine.gaze.feed import GazeFeed
from ..engine.gaze.trackers.mouse import MouseGaze
from ..engine.io.button_box import ButtonBox
from ..engine.io.inputs import Inputs
from ..engine.io.sound import Silence
from ..engine.loop.devices import Devices
from ..engine.loop.frames import Frames
from ..engine.loop.loop import TrackerCare, run_loop
from ..engine.loop.state import RunState
from ..engine.recording.recorder import Recorder
from ..engine.stimuli.scene import Procedure
from ..engine.stimuli.shapes import BLACK, NoiseEllipse, Rgb
from ..engine.study.stage import Stage


class CalibrationWindow:
    """A full-screen window in which to test the rig. Its refresh is measured as it opens.

    Colours go to the screen uncorrected, unless `gamma` is given.
    """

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
        # What a real run would show in the experimenter's window.
        self.notices: list[str] = []
        self.window = WindowDisplay(
            self._settings,
            self._clock,
            self.inputs,
            windowed=False,
            # This has its shader compiled before anything is timed.
            stimuli=[NoiseEllipse((0, 0), (8, 8), 2, 0)],
        )
        self.check = check_display(self.window, self._clock, expected_hz)
        refresh = self.check.refresh
        if refresh.waits:
            self.refresh_hz = refresh.rate_hz
        else:
            # Flips do not wait for the refresh, so the measured rate is not the screen's.
            self.refresh_hz = display.refresh_hz
            self.window.pace_in_software()

    def run(
        self, procedure: Callable[[Stage], Procedure[None]], box: BoxTable | None = None
    ) -> None:
        """Run a procedure to its end or until Esc, with any button box that has a port.

        A gaze thread and a recorder are at work, as in a real run. The recording is thrown away.
        """
        clock = self._clock
        inputs = self.inputs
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

            button_box = None
            if box and box.port:
                button_box = stack.enter_context(closing(ButtonBox(box, clock)))
            gaze.start()
            state = RunState(gaze, inputs, log)
            devices = Devices(
                display=self.window,
                inputs=inputs,
                gaze=gaze,
                speaker=Silence(),
                clock=clock,
                refresh_hz=self.refresh_hz,
                flip_info=self.window.flip_info,
                box=button_box,
            )
            frames = Frames(self._settings, state, devices, recorder)
            run_loop(procedure(Stage(self._settings, state)), frames, TrackerCare())

    def close(self) -> None:
        self.window.close()
