"""Shows the frames of a blind spot run: instructions, the fixation target, probes and progress.

The fixation target is a bull's-eye, and an instruction screen is called a slide.
"""

from collections.abc import Callable
from typing import TypeVar

from ...engine.adaptive.incremental import Computation, Incremental
from ...engine.frame import Event, Frame, KeyEvent
from ...engine.geometry import Point
from ...engine.loop.presentation import Presentation
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import (
    Bullseye,
    Disc,
    Eye,
    Rgb,
    Shape,
    Stimulus,
    flicker,
    opposite,
)
from ...engine.study.stage import Stage
from .layout import TRIAL_SLIDES, Layout
from .plan import Plan

_T = TypeVar("_T")
# The bull's-eye takes these colours while fixation is broken.
_RED = (255, 0, 0)
_BLUE = (0, 0, 255)
_CLICK_MARKER_COLOR = (255, 220, 0)
_CLICK_MARKER_SIZE_PX = 5


def click_marker(point_px: Point, eye: Eye) -> Disc:
    """Return the dot that shows, in the progress overlay, where a click fell."""
    return Disc(point_px, _CLICK_MARKER_SIZE_PX, _CLICK_MARKER_COLOR, eye=eye)


class Screen:
    """The stage as every section of a blind spot run uses it.

    Each frame shown through it has the progress overlay, which the key D turns on and off. Key
    presses are kept until `take_presses` is called.
    """

    def __init__(self, plan: Plan, stage: Stage) -> None:
        settings = plan.settings
        self.plan = plan
        self.stage = stage
        self.layout = Layout(plan)
        self.seed = settings.seed or 0
        # The eye that gets the probes. Without stereo it is None, and the other eye is covered.
        self.probe_eye = settings.eye if settings.rig.stereo else None
        self.gate = stage.fixate(plan.fixation_px, plan.tolerance_px)
        # The contents of the progress overlay.
        self.progress: tuple[Stimulus, ...] = ()
        self._progress_wanted = settings.show_progress
        self._progress_shown = settings.show_progress
        self._presses: list[KeyEvent] = []
        # The name of the section's instructions, until they have been shown.
        self._pending_slide: str | None = None
        color = settings.fixation.color
        self._bullseye_by_fixating = {
            True: Bullseye(plan.fixation_px, plan.fixation_size_px, color, opposite(color)),
            False: Bullseye(plan.fixation_px, plan.fixation_size_px, _RED, _BLUE),
        }

    @property
    def bullseye(self) -> Bullseye:
        """The fixation target, which turns red and blue while fixation is broken."""
        return self._bullseye_by_fixating[self.gate.fixating]

    @property
    def overlay(self) -> tuple[Stimulus, ...]:
        """The progress overlay, or nothing while it is turned off."""
        return self.progress if self._progress_shown else ()

    def flicker_color(self, frame: int) -> Rgb:
        """Return the probe's colour in that frame of its presentation, counted from 0."""
        return flicker(self.plan.settings.probe.color, frame, self.plan.frames_per_reversal)

    def probe(self, center_px: Point, frame: int) -> Disc:
        """Return the flickering probe as it is in that frame of its presentation."""
        return Disc(
            center_px, self.plan.probe_size_px, self.flicker_color(frame), eye=self.probe_eye
        )

    def show(
        self, *stimuli: Stimulus, timed: bool = False, steering: bool = False
    ) -> Procedure[Frame]:
        """Show the stimuli for one frame, and return that frame.

        `steering` says that the mouse is moving the probe. A mouse that stands in for the eye is
        then taken to be fixating.
        """
        # D waits for the end of a presentation: new text would cost time and catch the eye.
        if not timed:
            self._progress_shown = self._progress_wanted
        frame = yield from self.stage.show(
            *stimuli,
            timed=timed,
            marked=False,
            overlay=self.overlay,
            mouse_gaze_px=self.plan.fixation_px if steering else None,
        )
        self._note_keys(frame)
        return frame

    def take_presses(self) -> list[KeyEvent]:
        """Return the key presses since the last call."""
        presses = self._presses
        self._presses = []
        return presses

    def _note_keys(self, frame: Frame) -> None:
        """Keep the frame's key presses, and toggle the progress overlay for each D."""
        toggled = frame.keys.count("d") % 2 == 1
        if toggled:
            self._progress_wanted = not self._progress_wanted
        self._presses += (event for event in frame.key_events if event.pressed)

    def present(self, target: Callable[[int], Shape], duration_s: float) -> Procedure[Presentation]:
        """Present a stimulus with the bull's-eye. `target` gives it for each frame, from 0."""
        refresh_hz = self.plan.settings.rig.display.refresh_hz

        def stimulus_at(t_s: float) -> Shape:
            # The keys of the frame before the onset have been noted already.
            if t_s:
                self._note_keys(self.stage.frame)
            return target(round(t_s * refresh_hz))

        presentation = yield from self.stage.present(
            lambda _: self.bullseye, stimulus_at, duration_s=duration_s, overlay=self.overlay
        )
        self._note_keys(self.stage.frame)
        assert presentation
        return presentation

    def pause(self, duration_s: float) -> Procedure[None]:
        """Show a blank screen for the nearest whole number of refreshes.

        The pause goes by flip times and not by a count of frames, as a tracker's chores take part
        of it.
        """
        refresh_hz = self.plan.settings.rig.display.refresh_hz
        # Half a refresh early, so that jitter in the last flip's time cannot add a frame.
        end_s = self.stage.frame.t_s + (round(duration_s * refresh_hz) - 0.5) / refresh_hz
        while self.stage.frame.t_s < end_s:
            yield from self.show()

    def pause_and_compute(self, computation: Computation[_T], duration_s: float) -> Procedure[_T]:
        """Return the computation's result, after a blank screen of at least that duration.

        The computation advances by one step in each frame.
        """
        start_s = self.stage.frame.t_s
        computing = Incremental(computation)
        while computing.advance():
            yield from self.show()
        yield from self.pause(start_s + duration_s - self.stage.frame.t_s)
        return computing.result()

    def has_logged(self, event: str) -> bool:
        """Return whether a resumed run has that record from before its interruption."""
        return any(record["event"] == event for record in self.stage.history)

    def log_once(self, event: str, **fields: object) -> Event:
        """Log a record and return its fields. A resumed run that has one gets that one instead."""
        for record in self.stage.history:
            if record["event"] == event:
                return record
        self.stage.log(event, **fields)
        return fields

    def show_progress(self, *lines: str) -> None:
        """Put these lines of text in the progress overlay."""
        self.progress = tuple(self.layout.status(words, line) for line, words in enumerate(lines))

    def begin_section(self, instructions: str) -> None:
        """Name the slide that opens the next section.

        The slide is not shown until `instruct`, as a resumed run may have nothing left to do there.
        """
        self._pending_slide = instructions

    def instruct(self) -> Procedure[None]:
        """Show the section's instructions without the overlay, unless they have been shown."""
        name = self._pending_slide
        if not name:
            return
        self._pending_slide = None
        progress = self.progress
        self.progress = ()
        yield from self.slide(name, bullseye=True)
        self.progress = progress

    def end_section(self) -> None:
        """Empty the overlay, and play the "done" sound if the section had anything to show."""
        self.progress = ()
        if self._pending_slide is None:
            self.stage.play("done")

    def slide(
        self,
        name: str,
        *picture: Stimulus,
        bullseye: bool = False,
        each_frame: Callable[[], object] = lambda: None,
    ) -> Procedure[None]:
        """Show the protocol's text of that name, and any picture, until Space is pressed.

        A slide whose text is empty is left out. `each_frame` is called between its frames.
        """
        text = self.layout.slide(name)
        if not text.text:
            return
        # To programs that follow the journal, every block of trials begins with "trials".
        self.stage.log("slide", name="trials" if name in TRIAL_SLIDES else name)
        while True:
            fixation = (self.bullseye,) if bullseye else ()
            frame = yield from self.show(*fixation, *picture, text)
            if "space" in frame.keys:
                return
            each_frame()

    def notice(self, words: str, *keys: str) -> Procedure[str]:
        """Show the experimenter a message until one of the keys is pressed, and return that key."""
        self.stage.log("notice", text=words)
        self.stage.play("error")
        while True:
            frame = yield from self.show(self.layout.notice(words))
            for key in frame.keys:
                if key in keys:
                    return key
