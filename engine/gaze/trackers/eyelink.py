"""An SR Research EyeLink, through pylink.

pylink never releases the GIL, so a blocking call on any thread stalls drawing and sound. The
reader thread makes none: it only drains samples, reads the clock and sends messages.
"""

import filecmp
import io
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...clock import Clock
from ...errors import InputError
from ...version import VERSION
from .base import LinkError, Tracker, TrackerPlan

_EYES = {"left": 0, "right": 1}
_BOTH_EYES = 2
# In a sample's flags: half a millisecond later than its whole stamp.
_HALF_MS = 0x0002
_SYNC_EVERY_S = 1.0
_BLOCK_START_TRIES = 10
_EVENTS = "LEFT,RIGHT,FIXATION,SACCADE,BLINK,MESSAGE,BUTTON,INPUT"
# The Host keeps what its last user has set, some of it even through a restart.
_RESET = (
    "heuristic_filter = 1 2",
    "pupil_size_diameter = NO",
    "remote_cal_enable = 0",
    "driftcorrect_cr_disable = AUTO",
)
# Read before anything is set. The first is the mount, which is the lab's to choose.
_READ = (
    "elcl_select_configuration",
    "read_mode_list",
    "sample_rate",
    "aux_mouse_simulation",
    "heuristic_filter",
    "pupil_size_diameter",
)
_REPLY_S = 0.1
_CABLE_CURE = "Check the cable, and that the Host PC runs the tracker application."


def import_pylink() -> Any:
    try:
        with redirect_stdout(io.StringIO()):
            pylink = import_module("pylink")
    except Exception as error:
        reason = " ".join(str(error).split())
        raise InputError(
            f"The EyeLink needs SR Research's pylink ({reason}): pip install sr-research-pylink"
        ) from None
    if not hasattr(pylink, "EyeLinkCustomDisplay"):
        raise InputError(
            "The installed pylink is an unrelated package of that name: pip uninstall pylink "
            "pylink-square, then pip install --force-reinstall sr-research-pylink"
        )
    return pylink


class EyeLinkTracker(Tracker):
    name = "EyeLink"
    hands_over_files = True

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        super().__init__(plan, clock)
        self.pylink = import_pylink()
        # Closed ones are kept: all share one C library, which freeing one might close again.
        self._connections: list[Any] = []
        self._file_open = False
        self._offset_s = 0.0
        self._synced_s = 0.0

    @property
    def link(self) -> Any:
        # After close(), a pylink call would try the network by itself.
        if not self.connected:
            raise LinkError(f"The link to the EyeLink is closed. {_CABLE_CURE}")
        return self._connections[-1]

    def end_trial(self) -> None:
        self.stop()

    def close_file(self) -> None:
        with self.lock, _doing("close its data file"):
            self.stop()
            self.link.setOfflineMode()
            if self._file_open:
                self.send_messages()
                _require_zero(self.link.closeDataFile())
                self._file_open = False
            else:
                # A crash or a lost link may have left one open.
                with suppress(RuntimeError):
                    self.link.closeDataFile()

    def limit_drift(self, limit_deg: float) -> None:
        """Have a drift check correct nothing, and repeat while the error is above the limit."""
        with self.lock, _doing("take its settings"):
            self.stop()
            self.link.setOfflineMode()
            self._command("driftcorrect_cr_disable = AUTO")
            self._command(f"drift_correction_rpt_error = {limit_deg:g}")

    def fetch(self, name: str, folder: Path) -> int:
        # pylink picks another name if the file exists, and may not take a path beyond ASCII.
        folder = folder.resolve()
        with (
            self.lock,
            _doing(f"hand over {name}"),
            TemporaryDirectory(dir=folder if str(folder).isascii() else None) as staging,
        ):
            copy = Path(staging) / name
            size = int(self.link.receiveDataFile(name, str(copy)))
            arrived = copy.stat().st_size if copy.exists() else 0
            if size <= 0 or arrived != size:
                raise RuntimeError(f"{arrived} bytes arrived, of {max(size, 0)}")
            for file in Path(staging).iterdir():
                if not (kept := folder / file.name).exists():
                    shutil.move(file, kept)
                elif not filecmp.cmp(file, kept, shallow=False):
                    raise LinkError(f"{kept} exists and differs from the EyeLink's. Move it away.")
        return size

    def dial(self) -> None:
        """Only connect: enough to fetch files."""
        address = self.plan.rig.tracker.address
        try:
            self._connections.append(self.pylink.EyeLink(address))
        except RuntimeError as error:
            raise LinkError(
                f"No EyeLink answers at {address} ({error}). {_CABLE_CURE} Check tracker.address "
                "in the rig, and that this computer's address is on the same network."
            ) from None
        self.connected = True

    def _connect(self, file_stem: str | None) -> None:
        self.dial()
        with _doing("take its settings"):
            self.version = self.link.getTrackerVersionString()
            if file_stem:
                _require_zero(self.link.openDataFile(f"{file_stem}.edf"))
                self.files.append(f"{file_stem}.edf")
                self._file_open = True
                self._command(f"add_file_preamble_text 'RECORDED BY blindspot-engine {VERSION}'")
            self.link.setOfflineMode()
            self.found = {name: self._read_setting(name) for name in _READ}
            self._configure_data()
            self._configure_screen()

    def _read_setting(self, name: str) -> str | None:
        end_s = self._clock.now_s() + _REPLY_S
        with suppress(RuntimeError):
            # Without a live link, a request would try the network by itself.
            if self.link.isConnected() == 1 and not self.link.readRequest(name):
                while self._clock.now_s() < end_s:
                    if reply := self.link.readReply():
                        return str(reply).strip()
                    self._clock.wait_until(self._clock.now_s() + 0.002)
        return None

    def _configure_data(self) -> None:
        # Left on, it passes off the Host's mouse as an eye.
        mouse_on = (self.found["aux_mouse_simulation"] or "").upper() in ("1", "YES", "ON", "TRUE")
        self._command("aux_mouse_simulation = NO", vital=mouse_on)
        for setting in _RESET:
            self._command(setting)
        if rate_hz := self.plan.rig.tracker.rate_hz:
            self._command(f"sample_rate = {rate_hz}")
        if self.plan.eye:
            self._command("binocular_enabled = NO")
            self._command(f"active_eye = {self.plan.eye.upper()}")
        self._command("link_sample_data = LEFT,RIGHT,GAZE,GAZERES,AREA,STATUS", vital=True)
        self._command(f"link_event_filter = {_EVENTS.replace('MESSAGE,', '')}")
        self._command(f"file_event_filter = {_EVENTS}")
        # Host software knows the remote mode's head target from version 4.
        software = re.search(r"(\d+)\.\d+", self.version)
        head = ",HTARGET" if software and int(software[1]) >= 4 else ""
        self._command(
            f"file_sample_data = LEFT,RIGHT,GAZE,GAZERES,HREF,PUPIL,AREA,STATUS,BUTTON,INPUT{head}"
        )

    def _configure_screen(self) -> None:
        display = self.plan.rig.geometry
        corners = f"0 0 {display.size_px[0] - 1} {display.size_px[1] - 1}"
        self._command(f"screen_pixel_coords = {corners}", vital=True)
        self._send(f"DISPLAY_COORDS {corners}")
        right_mm, top_mm = (round(5 * side_cm, 1) for side_cm in display.size_cm)
        self._command(f"screen_phys_coords = {-right_mm} {top_mm} {right_mm} {-top_mm}")
        self._command(f"screen_distance = {round(10 * display.distance_cm)}")
        # Each of calibration's also sets validation's, so it goes first.
        for use in ("calibration", "validation"):
            # By default validation pulls its corners in, which might be into the blind spot.
            self._command(f"{use}_corner_scaling = 1.0")
            self._command("{}_area_proportion {:g} {:g}".format(use, *self.plan.area))
        # Another experiment may have left targets of its own on the host.
        self._command("generate_default_targets = YES")
        self._command(f"calibration_type = {self.plan.pattern}", vital=True)

    def _command(self, text: str, *, vital: bool = False) -> None:
        """Models differ in what they accept, and eye and rate are checked once samples come."""
        try:
            _require_zero(self.link.sendCommand(text))
        except RuntimeError as error:
            if vital or not self.link.isConnected():
                raise RuntimeError(f'"{text}": {error}') from None
            self._warn(f'The EyeLink refused "{text}" ({error}).')
        else:
            name, _, value = text.partition(" ")
            self.sent[name] = value.removeprefix("= ")

    def _warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _disconnect(self) -> None:
        link, file_open, self._file_open = self._connections[-1], self._file_open, False
        with suppress(RuntimeError):
            if file_open and link.isConnected():
                link.setOfflineMode()
                link.closeDataFile()
        with suppress(RuntimeError):
            link.close()
        self.pylink.closeGraphics()

    def _start(self) -> None:
        link, to_file = self.link, int(self._file_open)
        with _doing("start recording"):
            self.send_messages()
            # Waiting for the new block discards whatever the last one left.
            self._drain()
            link.setOfflineMode()
            _require_zero(link.startRecording(to_file, to_file, 1, 1))
            try:
                self._check_block()
            except LinkError:
                link.stopRecording()
                raise
            self._set_clocks()

    def _check_block(self) -> None:
        if not any(self._block_started() for _ in range(_BLOCK_START_TRIES)):
            raise LinkError(self._why_silent())
        tracked, wanted = self.link.eyeAvailable(), self.plan.eye
        if tracked not in (0, 1, _BOTH_EYES):
            raise LinkError(self._why_silent())
        if wanted and tracked not in (_EYES[wanted], _BOTH_EYES):
            other = "left" if wanted == "right" else "right"
            raise LinkError(
                f"The EyeLink tracks the {other} eye, and this run needs the {wanted} one. "
                f"Choose the {wanted} eye on the Host PC's Camera Setup screen."
            )
        rate_hz, wanted_hz = self.link.getSampleRate(), self.plan.rig.tracker.rate_hz
        if wanted_hz and rate_hz != wanted_hz:
            self._warn(f"The EyeLink sampled at {rate_hz:g} Hz, and the rig says {wanted_hz} Hz.")

    def _block_started(self) -> bool:
        try:
            return bool(self.link.waitForBlockStart(100, 1, 0))
        except RuntimeError:
            return False

    def _stop(self) -> None:
        with _doing("stop recording"):
            self.link.stopRecording()

    def _set_clocks(self) -> None:
        """Of a few readings of the tracker's clock, trust the one that took least time."""
        readings = []
        for _ in range(5):
            before_s = self._clock.now_s()
            tracker_s = self.link.trackerTimeUsec() / 1e6
            self._synced_s = after_s = self._clock.now_s()
            readings.append((after_s - before_s, (before_s + after_s) / 2 - tracker_s))
        self._offset_s = min(readings)[1]

    def _stream(self) -> None:
        self._drain()
        with _doing("send gaze"):
            if not self.link.isConnected():
                raise LinkError(f"The link to the EyeLink is lost. {_CABLE_CURE}")
            if self._clock.now_s() - self._synced_s >= _SYNC_EVERY_S:
                self._set_clocks()

    def _drain(self) -> None:
        link, pylink = self.link, self.pylink
        with _doing("send gaze"):
            while code := link.getNextData():
                item = link.getFloatData()
                if code == pylink.SAMPLE_TYPE:
                    self._take(item)
                elif code == pylink.LOSTDATAEVENT:
                    self._add_gap()

    def _take(self, sample: Any) -> None:
        tracker_ms = float(sample.getTime())
        if sample.getFlags() & _HALF_MS and tracker_ms.is_integer():
            tracker_ms += 0.5
        left, right = sample.getLeftEye(), sample.getRightEye()
        eye = {"left": left, "right": right, None: right or left}[self.plan.eye]
        gaze, pupil = (eye.getGaze(), eye.getPupilSize()) if eye else (None, 0)
        if gaze is None or pupil <= 0 or self.pylink.MISSING_DATA in gaze:
            gaze, pupil = None, float("nan")
        self._add(tracker_ms / 1000 + self._offset_s, tracker_ms, gaze, pupil)

    def _send(self, text: str) -> None:
        with _doing("take a message"):
            # On a link that has gone, sendMessage would try the network by itself.
            if not self.link.isConnected():
                raise RuntimeError("the link is lost")
            _require_zero(self.link.sendMessage(text))

    def _why_silent(self) -> str:
        if self.streaming:
            return f"The EyeLink has stopped sending gaze. {_CABLE_CURE}"
        return (
            "The EyeLink accepts commands but sends no gaze. Check that the camera is on and the "
            "Host PC records, and that no firewall on this computer blocks the tracker's network."
        )


@contextmanager
def _doing(what: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise LinkError(f"The EyeLink did not {what} ({error}). {_CABLE_CURE}") from None


def _require_zero(code: int | None) -> None:
    if code:
        raise RuntimeError(f"code {code}")
