"""Shows one frame: draws, flips, gathers the input and records. Also the engine's own pauses."""

from collections.abc import Callable
from dataclasses import replace

from ..config.settings import Settings
from ..frame import Frame, KeyEvent
from ..geometry import Point
from ..io.keys import HeldKeys
from ..io.markers import Markers
from ..recording.recorder import Recorder
from ..stimuli.scene import Scene
from ..stimuli.shapes import BLACK, WHITE, ScreenRectangle, Stimulus, Text, text_color_on
from .devices import Devices
from .dropped import DroppedFrames
from .late_latch import LateLatch
from .state import RunState

# A shorter wait is no time for the graphics card to get ahead in.
_IDLE_S = 0.001
# A frame that is drawn at any moment gets its flip within a period. This allows for a slow stamp.
_MOST_PERIODS_TO_FLIP = 1.25


class Stopped(Exception):
    """The experimenter pressed Esc."""


class Frames:
    """Shows frames. `step` serves the procedure, which never gets those of the other methods."""

    def __init__(
        self, settings: Settings, state: RunState, devices: Devices, recorder: Recorder
    ) -> None:
        self.state = state
        self.devices = devices
        self.recorder = recorder
        self.size_px = settings.rig.geometry.size_px
        self.ink = text_color_on(settings.background)
        self._patches = _photodiode_patches(settings) if settings.photodiode else None
        self._dropped = DroppedFrames(devices.refresh_hz)
        self._latch = LateLatch(devices.refresh_hz)
        self._delay_ms = settings.rig.display.delay_ms
        self._markers = Markers(settings.rig.markers, devices.marker_port, state.log)
        # The keys that are down for the procedure, now and as it was last told.
        self._held = frozenset[str]()
        self._held_as_told = frozenset[str]()
        # Input that the procedure has yet to get.
        self._keys: tuple[KeyEvent, ...] = ()
        self._clicks_px: tuple[Point, ...] = ()
        if devices.box:
            devices.box.discard()

    def step(self, scene: Scene, *, on_time: bool = True) -> Frame:
        """Show one of the procedure's scenes, and keep the input for it."""
        frame = self._flip(scene, on_time=on_time)
        for key in frame.key_events:
            # A key that went down on a screen of the engine's is not the procedure's.
            if key.pressed or key.name in self._held:
                self._keys += (key,)
                held = self._held | {key.name} if key.pressed else self._held - {key.name}
                self._held = HeldKeys(held) if "enter" in held else held
        self._clicks_px += frame.clicks_px
        return frame

    def frame_for_procedure(self) -> Frame:
        """Return the latest frame, with all the input since the procedure's last."""
        frame = self.state.frame
        if self._keys != frame.key_events or self._clicks_px != frame.clicks_px:
            keys = tuple(key.name for key in self._keys if key.pressed)
            frame = replace(frame, keys=keys, key_events=self._keys, clicks_px=self._clicks_px)
        frame.held = self._held
        self._held_as_told = self._held
        self._keys = ()
        self._clicks_px = ()
        self.state.frame = frame
        self.state.judge.under_way = True
        return frame

    def await_disk(self, scene: Scene) -> None:
        """Keep the scene up until every response is saved, and pause while the disk fails."""
        recorder = self.recorder
        if recorder.responses_saved and not recorder.trouble:
            return
        # The procedure has made its next step, whose presentation must not begin on these frames.
        opening = self.state.judge.opening
        self.state.judge.opening = None
        if self.devices.clock.real:
            self.hold(scene, 0, lambda: recorder.responses_saved or bool(recorder.trouble))
        else:
            # The number of frames must not depend on the disk's speed.
            recorder.save_now()
            if recorder.trouble:
                raise Stopped
        while recorder.trouble:
            self.ask(
                f"The run is paused, because its data cannot be saved: {recorder.trouble}.\n"
                f"{recorder.cure}\n\n"
                "Space: go on      Esc: stop, and lose what is not yet saved",
                "space",
            )
            recorder.save_now()
        self.state.judge.opening = opening

    def hold(
        self,
        scene: Scene,
        duration_s: float,
        until: Callable[[], bool] = lambda: True,
        *,
        after_blocking: bool = False,
    ) -> None:
        """Keep the procedure's scene up a little longer. It gets the keys and clicks afterwards.

        `after_blocking` says that a slow call came before, so the first frame cannot be late.
        """
        end_s = self.devices.clock.now_s() + duration_s
        while self.state.frame.t_s < end_s or not until():
            if "escape" in self.step(scene, on_time=not after_blocking).keys:
                raise Stopped
            after_blocking = False

    def show(self, *stimuli: Stimulus) -> Frame:
        """Show one frame of a screen that interrupts the procedure. Its keys are the caller's."""
        self.state.interrupt()
        # For the procedure, every key comes up as the screen breaks in.
        releases_s = {key.name: key.t_s for key in reversed(self._keys) if not key.pressed}
        now_s = self.state.frame.t_s
        self._keys = tuple(
            KeyEvent(key, releases_s.get(key, now_s), pressed=False)
            for key in sorted(self._held_as_told)
        )
        self._held = frozenset()
        self._clicks_px = ()
        frame = self._flip(Scene(stimuli), on_time=False)
        self.state.judge.key_events.clear()
        return frame

    def text(self, words: str, height: float = 0) -> Text:
        """Return words for the experimenter, that proportion of the height above the centre."""
        return Text((0, round(height * self.size_px[1])), words, self.size_px[1] / 38, self.ink)

    def ask(self, words: str, *keys: str) -> str:
        """Show a message until one of the keys, and return it. Any other Esc stops the run."""
        self.state.log("notice", text=words)
        self.state.play("error")
        while True:
            for key in self.show(self.text(words)).keys:
                if key in keys:
                    return key
                if key == "escape":
                    raise Stopped

    def close(self) -> None:
        """See the last markers out and journal them, after the last frame."""
        self._markers.close()

    def _flip(self, scene: Scene, *, on_time: bool) -> Frame:
        """Show a scene, and return its frame. Only one that was due `on_time` can be late."""
        devices = self.devices
        state = self.state
        if self._patches:
            scene = scene._replace(overlay=(*scene.overlay, self._patches[scene.marked]))
        handed_over_s = devices.clock.now_s() if state.judge.opening else None
        flip_s = devices.display.present(scene)
        if scene.marker is not None:
            self._markers.send(scene.marker, state.frame.index + 1, flip_s)
        late = self._dropped.is_late(flip_s, devices.flip_info.count)
        stamp_is_sound = handed_over_s is not None and self._came_promptly(flip_s, handed_over_s)
        if sounds := state.sounds:
            state.sounds = []
            for sound in sounds:
                devices.speaker.play(sound)
        if scene.contingent:
            self._wait_for_fresh_gaze(flip_s, late=late)
        else:
            self._latch.forget_frame()
        frame = self._gather(scene, flip_s, late=late and on_time, stamp_is_sound=stamp_is_sound)
        for sound in sounds:
            state.log("sound", name=sound)
        self._markers.journal()
        return frame

    def _came_promptly(self, flip_s: float, handed_over_s: float) -> bool:
        """Return whether a flip's time is the driver's own, or leaves no room for a stall."""
        flip_info = self.devices.flip_info
        ready_s = max(handed_over_s, flip_info.drawn_s or handed_over_s)
        periods = (flip_s - ready_s) * self.devices.refresh_hz
        return flip_info.count is not None or periods <= _MOST_PERIODS_TO_FLIP

    def _wait_for_fresh_gaze(self, flip_s: float, *, late: bool) -> None:
        """Wait as long as can be, so that the next frame is drawn from the newest gaze."""
        devices = self.devices
        due_s = self._latch.due_s(flip_s, devices.flip_info.drawn_s, late=late)
        if due_s - devices.clock.now_s() > _IDLE_S:
            devices.flip_info.flush()
        devices.clock.wait_until(due_s)

    def _gather(self, scene: Scene, flip_s: float, *, late: bool, stamp_is_sound: bool) -> Frame:
        """Read keys, mouse and gaze after a flip, record them, and return them as its frame."""
        state = self.state
        devices = self.devices
        inputs = devices.inputs
        devices.display.poll()
        if devices.box:
            devices.box.deliver(inputs, state.log)
        keys, clicks_px, focused, changes = inputs.take()
        gaze_age_ms = 1000 * (flip_s - devices.gaze.newest[0]) + self._delay_ms
        gaze = devices.gaze.read(scene.mouse_gaze_px)
        # A key with no time of its own gets that of reading, which may be long after the flip.
        events = tuple(
            [KeyEvent(k.name, gaze.now_s if k.t_s is None else k.t_s, k.pressed) for k in changes]
        )
        index = state.frame.index + 1
        frame = Frame(index, flip_s, late, focused, keys, clicks_px, inputs.pointer_px, events)
        frame.read_s = gaze.now_s
        state.advance(frame, gaze, stamp_is_sound=stamp_is_sound)
        self.recorder.add_frame(
            frame, gaze.samples, gaze_age_ms, timed=scene.timed, fixating=state.gate.fixating
        )
        if gaze.overrun:
            state.log("gaze_overrun", samples=gaze.overrun)
        for key, change in zip(events, changes, strict=True):
            doubt = {"assumed": True} if change.assumed else {}
            state.log("key" if key.pressed else "key_release", key=key.name, t_s=key.t_s, **doubt)
        return frame


def _photodiode_patches(settings: Settings) -> tuple[ScreenRectangle, ScreenRectangle]:
    """Return the photodiode's dark patch and its lit one."""
    display = settings.rig.display
    side_px = display.photodiode_px
    corner = display.photodiode_corner
    x_px, y_px = ((screen_px - side_px) / 2 for screen_px in display.size_px)
    # The diode is on the monitor, so its corner is not mirrored.
    x_px, y_px = x_px * display.mirror_signs[0], y_px * display.mirror_signs[1]
    center_px = -x_px if "left" in corner else x_px, y_px if "top" in corner else -y_px
    size_px = side_px, side_px
    return ScreenRectangle(center_px, size_px, BLACK), ScreenRectangle(center_px, size_px, WHITE)
