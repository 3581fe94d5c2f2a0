"""One frame from drawing to recording, and the pauses that the engine builds from such frames."""

from collections.abc import Callable
from dataclasses import replace

from ..config.settings import Settings
from ..frame import Frame, KeyEvent
from ..geometry import Point
from ..io.markers import Markers
from ..recording.recorder import Recorder
from ..stimuli.scene import Scene
from ..stimuli.shapes import BLACK, WHITE, ScreenRectangle, Stimulus, Text, ink_on
from .devices import Devices
from .dropped import DroppedFrames
from .late_latch import LateLatch
from .state import RunState

# A shorter wait is no time for the graphics card to get ahead in.
_IDLE_S = 0.001


class Stopped(Exception):
    """The operator pressed Esc."""


class Frames:
    """`step` serves the procedure. The other methods show frames that the procedure never gets."""

    def __init__(
        self, settings: Settings, state: RunState, devices: Devices, recorder: Recorder
    ) -> None:
        self.state = state
        self.devices = devices
        self.recorder = recorder
        self.size_px = settings.rig.geometry.size_px
        self.ink = ink_on(settings.background)
        self._patches = _photodiode_patches(settings) if settings.photodiode else None
        self._lateness = DroppedFrames(devices.refresh_hz)
        self._latch = LateLatch(devices.refresh_hz)
        self._delay_ms = settings.rig.display.delay_ms
        self._markers = Markers(settings.rig.markers, devices.marker_port, state.log)
        # The keys that are down for the procedure, now and as it was last told.
        self._held = self._told = frozenset[str]()
        # Input that is owed to the procedure.
        self._keys: tuple[KeyEvent, ...] = ()
        self._clicks_px: tuple[Point, ...] = ()
        if devices.box:
            devices.box.discard()

    def step(self, scene: Scene, *, on_time: bool = True) -> Frame:
        frame = self._swap(scene, on_time=on_time)
        for key in frame.key_events:
            # A key that went down on a screen of the engine's is not the procedure's.
            if key.pressed or key.name in self._held:
                self._keys += (key,)
                self._held = self._held | {key.name} if key.pressed else self._held - {key.name}
        self._clicks_px += frame.clicks_px
        return frame

    def frame_for_procedure(self) -> Frame:
        """The latest frame, with all the input since the procedure's last."""
        frame = self.state.frame
        if self._keys != frame.key_events or self._clicks_px != frame.clicks_px:
            keys = tuple(key.name for key in self._keys if key.pressed)
            frame = replace(frame, keys=keys, key_events=self._keys, clicks_px=self._clicks_px)
        frame.held = self._told = self._held
        self.state.frame, self.state.judge.under_way = frame, True
        self._keys = self._clicks_px = ()
        return frame

    def await_disk(self, scene: Scene) -> None:
        """Go on swapping until every answer is saved, and pause the run while the disk fails."""
        recorder = self.recorder
        if recorder.answers_saved and not recorder.trouble:
            return
        if not self.devices.clock.real:
            # The number of frames must not depend on the disk's speed.
            recorder.save_now()
            if recorder.trouble:
                raise Stopped
            return
        self.hold(scene, 0, lambda: recorder.answers_saved or bool(recorder.trouble))
        while recorder.trouble:
            self.ask(
                f"The run is paused, because its data cannot be saved: {recorder.trouble}.\n"
                f"{recorder.cure}\n\n"
                "Space: go on      Esc: stop, and lose what is not yet saved",
                "space",
            )
            recorder.save_now()

    def hold(
        self,
        scene: Scene,
        duration_s: float,
        until: Callable[[], bool] = lambda: True,
        *,
        after_blocking: bool = False,
    ) -> None:
        """Keep the procedure's scene up a little longer. It gets the keys and clicks afterwards.

        A frame that follows a call which is known to block was due at no particular time.
        """
        end_s = self.devices.clock.now_s() + duration_s
        while self.state.frame.t_s < end_s or not until():
            if "escape" in self.step(scene, on_time=not after_blocking).keys:
                raise Stopped
            after_blocking = False

    def show(self, *stimuli: Stimulus) -> Frame:
        """One frame of a screen that interrupts the procedure. Its keys are the caller's."""
        self.state.interrupt()
        # For the procedure, every key comes up as the screen breaks in.
        ups_s = {key.name: key.t_s for key in reversed(self._keys) if not key.pressed}
        now_s = self.state.frame.t_s
        self._keys = tuple(
            KeyEvent(key, ups_s.get(key, now_s), False) for key in sorted(self._told)
        )
        self._held, self._clicks_px = frozenset(), ()
        frame = self._swap(Scene(stimuli), on_time=False)
        self.state.judge.key_events.clear()
        return frame

    def text(self, words: str, height: float = 0) -> Text:
        """Words for the operator, that share of the screen's height above its centre."""
        return Text((0, round(height * self.size_px[1])), words, self.size_px[1] / 38, self.ink)

    def ask(self, words: str, *keys: str) -> str:
        """Show a notice until one of the keys. Esc stops the run unless it is among them."""
        self.state.log("notice", text=words)
        self.state.play("error")
        while True:
            for key in self.show(self.text(words)).keys:
                if key in keys:
                    return key
                if key == "escape":
                    raise Stopped

    def close(self) -> None:
        """After the last frame: see the last markers out, and journal them."""
        self._markers.close()

    def _swap(self, scene: Scene, *, on_time: bool) -> Frame:
        """Only a frame that was meant to be `on_time` can be late."""
        devices, state = self.devices, self.state
        if self._patches:
            scene = scene._replace(overlay=(*scene.overlay, self._patches[scene.marked]))
        swap_s = devices.display.present(scene)
        if scene.marker is not None:
            self._markers.send(scene.marker, state.frame.index + 1, swap_s)
        late = self._lateness.judge(swap_s, devices.swaps.count)
        if sounds := state.sounds:
            state.sounds = []
            for sound in sounds:
                devices.speaker.play(sound)
        if scene.contingent:
            due_s = self._latch.due_s(swap_s, devices.swaps.drawn_s, late)
            if due_s - devices.clock.now_s() > _IDLE_S:
                devices.swaps.flush()
            devices.clock.wait_until(due_s)
        else:
            self._latch.forget_frame()
        frame = self._gather(scene, swap_s, late and on_time)
        for sound in sounds:
            state.log("sound", name=sound)
        self._markers.journal()
        return frame

    def _gather(self, scene: Scene, swap_s: float, late: bool) -> Frame:
        """The input that the procedure gets."""
        state, devices, inputs = self.state, self.devices, self.devices.inputs
        devices.display.poll()
        if devices.box:
            devices.box.deliver(inputs, state.log)
        keys, clicks_px, focused, changes = inputs.take()
        age_ms = 1000 * (swap_s - devices.gaze.newest[0]) + self._delay_ms
        gaze = devices.gaze.read(scene.mouse_gaze_px)
        # A contingent frame reads its keys long after its swap.
        events = tuple(
            [KeyEvent(k.name, gaze.now_s if k.t_s is None else k.t_s, k.pressed) for k in changes]
        )
        index = state.frame.index + 1
        frame = Frame(index, swap_s, late, focused, keys, clicks_px, inputs.pointer_px, events)
        frame.read_s = gaze.now_s
        state.advance(scene, frame, gaze)
        self.recorder.add_frame(frame, scene.timed, state.gate.fixating, gaze.samples, age_ms)
        if gaze.overrun:
            state.log("gaze_overrun", samples=gaze.overrun)
        for key, change in zip(events, changes, strict=True):
            doubt = {"assumed": True} if change.assumed else {}
            state.log("key" if key.pressed else "key_release", key=key.name, t_s=key.t_s, **doubt)
        return frame


def _photodiode_patches(settings: Settings) -> tuple[ScreenRectangle, ScreenRectangle]:
    """The dark patch and the lit one."""
    display = settings.rig.display
    side_px, corner = display.photodiode_px, display.photodiode_corner
    x_px, y_px = ((screen_px - side_px) / 2 for screen_px in display.size_px)
    # The diode is on the monitor, so its corner is not mirrored.
    x_px, y_px = x_px * display.mirror_signs[0], y_px * display.mirror_signs[1]
    center_px = -x_px if "left" in corner else x_px, y_px if "top" in corner else -y_px
    size_px = side_px, side_px
    return ScreenRectangle(center_px, size_px, BLACK), ScreenRectangle(center_px, size_px, WHITE)
