"""An SR Research EyeLink, through pylink. The tracker's own computer is called the Host PC.

pylink never releases the GIL, so a blocking call on any thread stalls drawing and sound. The
reader thread makes none: it only collects samples, reads the clock and sends messages.
"""

import filecmp
import io
import math
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from ...clock import Clock
from ...errors import InputError
from ...version import VERSION
from .base import LinkError, Tracker, TrackerPlan
from .pylink_types import Connection, Sample

# What `eyeAvailable` returns.
_EYE_CODES = {"left": 0, "right": 1}
_BOTH_EYES = 2
# What `isConnected` returns for a link to a real tracker.
_LIVE_LINK = 1
# A sample with this flag was taken half a millisecond after its whole-number timestamp.
_HALF_MS_FLAG = 0x0002
_CLOCK_SYNC_EVERY_S = 1.0
# Each synchronisation reads the tracker's clock this many times, and keeps the quickest reading.
_CLOCK_READINGS = 5
# A block is the data of one recording.
_BLOCK_START_TRIES = 10
_BLOCK_START_WAIT_MS = 100
_REPLY_TIMEOUT_S = 0.1
_REPLY_POLL_S = 0.002
# Host software knows the remote mode's head target from this version on.
_HEAD_TARGET_VERSION = 4

_LINK_SAMPLE_DATA = "LEFT,RIGHT,GAZE,GAZERES,AREA,STATUS"
_FILE_SAMPLE_DATA = "LEFT,RIGHT,GAZE,GAZERES,HREF,PUPIL,AREA,STATUS,BUTTON,INPUT"
_LINK_EVENTS = "LEFT,RIGHT,FIXATION,SACCADE,BLINK,BUTTON,INPUT"
_FILE_EVENTS = "LEFT,RIGHT,FIXATION,SACCADE,BLINK,MESSAGE,BUTTON,INPUT"
# The Host keeps what its last user has set, some of it even through a restart.
_RESET_COMMANDS = (
    # The levels of filtering for the link and for the file. These are the usual ones.
    "heuristic_filter = 1 2",
    # Give the pupil's area.
    "pupil_size_diameter = NO",
    # Left on, this stops calibration targets from advancing by themselves.
    "remote_cal_enable = 0",
    # A drift check corrects nothing.
    "driftcorrect_cr_disable = AUTO",
)
# These are read before anything is set. The first is the mount, which is the lab's to choose.
_SETTINGS_TO_READ = (
    "elcl_select_configuration",
    "read_mode_list",
    "sample_rate",
    "aux_mouse_simulation",
    "heuristic_filter",
    "pupil_size_diameter",
)
_CHECK_CABLE = "Check the cable, and that the Host PC runs the tracker application."


def import_pylink() -> ModuleType:
    """Import pylink quietly and return it. Raises `InputError` if SR Research's is not there."""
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
    """Configures an EyeLink, records from it one trial at a time, and fetches its EDF files."""

    name = "EyeLink"
    hands_over_files = True

    def __init__(self, plan: TrackerPlan, clock: Clock) -> None:
        super().__init__(plan, clock)
        self.pylink = import_pylink()
        # Closed ones are kept: all share one C library, which freeing one might close again.
        self._connections: list[Connection] = []
        self._file_open = False
        # Local time minus tracker time, and when that was last measured.
        self._clock_offset_s = 0.0
        self._clocks_synced_s = 0.0

    @property
    def link(self) -> Connection:
        """The open connection. Raises `LinkError` if there is none."""
        # After close(), a pylink call would try the network by itself.
        if not self.connected:
            raise LinkError(f"The link to the EyeLink is closed. {_CHECK_CABLE}")
        return self._connections[-1]

    def end_trial(self) -> None:
        self.stop()

    def close_file(self) -> None:
        with self.lock, _trying_to("close its data file"):
            self.stop()
            self.link.setOfflineMode()
            if self._file_open:
                self.send_messages()
                _require_success(self.link.closeDataFile())
                self._file_open = False
            else:
                # A crash or a lost link may have left one open.
                with suppress(RuntimeError):
                    self.link.closeDataFile()

    def limit_drift(self, limit_deg: float) -> None:
        """Have a drift check correct nothing, and repeat while the error is above the limit."""
        with self.lock, _trying_to("take its settings"):
            self.stop()
            self.link.setOfflineMode()
            self._send_command("driftcorrect_cr_disable = AUTO")
            self._send_command(f"drift_correction_rpt_error = {limit_deg:g}")

    def fetch(self, name: str, folder: Path) -> int:
        # The file goes to an empty folder first, as pylink picks another name if the file exists,
        # and may not take a path beyond ASCII.
        folder = folder.resolve()
        staging_parent = folder if str(folder).isascii() else None
        with (
            self.lock,
            _trying_to(f"hand over {name}"),
            TemporaryDirectory(dir=staging_parent) as staging,
        ):
            copy = Path(staging) / name
            size = int(self.link.receiveDataFile(name, str(copy)))
            arrived = copy.stat().st_size if copy.exists() else 0
            if size <= 0 or arrived != size:
                raise RuntimeError(f"{arrived} bytes arrived, of {max(size, 0)}")
            _move_without_overwriting(Path(staging), folder)
        return size

    def dial(self) -> None:
        """Open the link without configuring the tracker, which is enough to fetch files."""
        address = self.plan.rig.tracker.address
        try:
            self._connections.append(self.pylink.EyeLink(address))
        except RuntimeError as error:
            raise LinkError(
                f"No EyeLink answers at {address} ({error}). {_CHECK_CABLE} Check tracker.address "
                "in the rig, and that this computer's address is on the same network."
            ) from None
        self.connected = True

    def _connect(self, file_stem: str | None) -> None:
        self.dial()
        with _trying_to("take its settings"):
            self.version = self.link.getTrackerVersionString()
            if file_stem:
                self._open_file(f"{file_stem}.edf")
            self.link.setOfflineMode()
            self.found = {name: self._read_setting(name) for name in _SETTINGS_TO_READ}
            self._configure_tracking()
            self._configure_data()
            self._configure_screen()
            self._configure_calibration()

    def _open_file(self, name: str) -> None:
        _require_success(self.link.openDataFile(name))
        self.files.append(name)
        self._file_open = True
        self._send_command(f"add_file_preamble_text 'RECORDED BY blindspot-engine {VERSION}'")

    def _read_setting(self, name: str) -> str | None:
        """Return the value of one of the Host's settings, or None if it gives none in time."""
        deadline_s = self._clock.now_s() + _REPLY_TIMEOUT_S
        with suppress(RuntimeError):
            # Without a live link, a request would try the network by itself.
            if self.link.isConnected() != _LIVE_LINK:
                return None
            _require_success(self.link.readRequest(name))
            while self._clock.now_s() < deadline_s:
                if reply := self.link.readReply():
                    return str(reply).strip()
                self._clock.wait_until(self._clock.now_s() + _REPLY_POLL_S)
        return None

    def _configure_tracking(self) -> None:
        """Undo what an earlier user may have set, and choose the sample rate and the eye."""
        # Left on, mouse simulation passes off the Host's mouse as an eye.
        mouse_setting = self.found["aux_mouse_simulation"] or ""
        mouse_is_on = mouse_setting.upper() in ("1", "YES", "ON", "TRUE")
        self._send_command("aux_mouse_simulation = NO", required=mouse_is_on)
        for command in _RESET_COMMANDS:
            self._send_command(command)
        if rate_hz := self.plan.rig.tracker.rate_hz:
            self._send_command(f"sample_rate = {rate_hz}")
        if self.plan.eye:
            self._send_command("binocular_enabled = NO")
            self._send_command(f"active_eye = {self.plan.eye.upper()}")

    def _configure_data(self) -> None:
        """Choose which data go over the link, and which into the Host's file."""
        self._send_command(f"link_sample_data = {_LINK_SAMPLE_DATA}", required=True)
        self._send_command(f"link_event_filter = {_LINK_EVENTS}")
        self._send_command(f"file_event_filter = {_FILE_EVENTS}")
        file_sample_data = _FILE_SAMPLE_DATA
        version = re.search(r"(?P<major>\d+)\.\d+", self.version)
        if version and int(version["major"]) >= _HEAD_TARGET_VERSION:
            file_sample_data += ",HTARGET"
        self._send_command(f"file_sample_data = {file_sample_data}")

    def _configure_screen(self) -> None:
        """Tell the Host the screen's size in pixels and in millimetres, and its distance."""
        geometry = self.plan.rig.geometry
        width_px, height_px = geometry.size_px
        corners_px = f"0 0 {width_px - 1} {height_px - 1}"
        self._send_command(f"screen_pixel_coords = {corners_px}", required=True)
        self._send_message(f"DISPLAY_COORDS {corners_px}")
        # The edges are measured from the centre: half of a side, at 10 mm to the centimetre.
        right_mm, top_mm = (round(5 * side_cm, 1) for side_cm in geometry.size_cm)
        self._send_command(f"screen_phys_coords = {-right_mm} {top_mm} {right_mm} {-top_mm}")
        self._send_command(f"screen_distance = {round(10 * geometry.distance_cm)}")

    def _configure_calibration(self) -> None:
        """Set the pattern of targets and the part of the screen that it spans."""
        area_x, area_y = self.plan.area
        # Each setting for calibration also sets the one for validation, so calibration goes first.
        for phase in ("calibration", "validation"):
            # By default validation pulls its corners in, which might be into the blind spot.
            self._send_command(f"{phase}_corner_scaling = 1.0")
            self._send_command(f"{phase}_area_proportion {area_x:g} {area_y:g}")
        # Another experiment may have left targets of its own on the Host.
        self._send_command("generate_default_targets = YES")
        self._send_command(f"calibration_type = {self.plan.pattern}", required=True)

    def _send_command(self, text: str, *, required: bool = False) -> None:
        """Send a setting to the Host, and note it in `sent` if it is accepted.

        A refusal is only a warning, unless the setting is `required` or the link is lost: models
        differ in what they accept, and the eye and the rate are checked once samples come.
        """
        try:
            _require_success(self.link.sendCommand(text))
        except RuntimeError as error:
            if required or not self.link.isConnected():
                raise RuntimeError(f'"{text}": {error}') from None
            self._warn_once(f'The EyeLink refused "{text}" ({error}).')
        else:
            name, _, value = text.partition(" ")
            self.sent[name] = value.removeprefix("= ")

    def _warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _disconnect(self) -> None:
        link = self._connections[-1]
        file_was_open = self._file_open
        self._file_open = False
        with suppress(RuntimeError):
            if file_was_open and link.isConnected():
                link.setOfflineMode()
                link.closeDataFile()
        with suppress(RuntimeError):
            link.close()
        self.pylink.closeGraphics()

    def _start_recording(self) -> None:
        link = self.link
        to_file = 1 if self._file_open else 0
        to_link = 1
        with _trying_to("start recording"):
            self.send_messages()
            # Waiting for the new block discards whatever the last one left.
            self._collect_samples()
            link.setOfflineMode()
            # Samples and events to the file, then samples and events to the link.
            _require_success(link.startRecording(to_file, to_file, to_link, to_link))
            try:
                self._check_recording()
            except LinkError:
                link.stopRecording()
                raise
            self._sync_clocks()

    def _check_recording(self) -> None:
        """Raise `LinkError` unless samples of the planned eye come. Warn of an unplanned rate."""
        if not any(self._wait_for_block() for _ in range(_BLOCK_START_TRIES)):
            raise LinkError(self._explain_silence())
        tracked_code = self.link.eyeAvailable()
        if tracked_code not in (*_EYE_CODES.values(), _BOTH_EYES):
            raise LinkError(self._explain_silence())
        wanted = self.plan.eye
        if wanted and tracked_code not in (_EYE_CODES[wanted], _BOTH_EYES):
            other = "left" if wanted == "right" else "right"
            raise LinkError(
                f"The EyeLink tracks the {other} eye, and this run needs the {wanted} one. "
                f"Choose the {wanted} eye on the Host PC's Camera Setup screen."
            )
        rate_hz = self.link.getSampleRate()
        wanted_hz = self.plan.rig.tracker.rate_hz
        if wanted_hz and rate_hz != wanted_hz:
            self._warn_once(
                f"The EyeLink sampled at {rate_hz:g} Hz, and the rig says {wanted_hz} Hz."
            )

    def _wait_for_block(self) -> bool:
        """Wait briefly for the recording's samples to begin, and return whether they have."""
        for_samples = 1
        for_events = 0
        try:
            return bool(self.link.waitForBlockStart(_BLOCK_START_WAIT_MS, for_samples, for_events))
        except RuntimeError:
            return False

    def _stop_recording(self) -> None:
        with _trying_to("stop recording"):
            self.link.stopRecording()

    def _sync_clocks(self) -> None:
        """Measure the offset of the tracker's clock, by the quickest of a few readings."""
        readings = []
        for _ in range(_CLOCK_READINGS):
            before_s = self._clock.now_s()
            tracker_s = self.link.trackerTimeUsec() / 1e6
            after_s = self._clock.now_s()
            self._clocks_synced_s = after_s
            took_s = after_s - before_s
            offset_s = (before_s + after_s) / 2 - tracker_s
            readings.append((took_s, offset_s))
        _, self._clock_offset_s = min(readings)

    def _collect_on_reader_thread(self) -> None:
        """Collect samples, check the link, and keep the clocks synchronised."""
        self._collect_samples()
        with _trying_to("send gaze"):
            if not self.link.isConnected():
                raise LinkError(f"The link to the EyeLink is lost. {_CHECK_CABLE}")
            if self._clock.now_s() - self._clocks_synced_s >= _CLOCK_SYNC_EVERY_S:
                self._sync_clocks()

    def _collect_samples(self) -> None:
        link = self.link
        pylink = self.pylink
        with _trying_to("send gaze"):
            while item_type := link.getNextData():
                item = link.getFloatData()
                if item_type == pylink.SAMPLE_TYPE:
                    self._take_sample(item)
                elif item_type == pylink.LOSTDATAEVENT:
                    self._add_gap()

    def _take_sample(self, sample: Sample) -> None:
        """Keep the planned eye's part of one of pylink's samples, dated in local time."""
        tracker_ms = float(sample.getTime())
        if sample.getFlags() & _HALF_MS_FLAG and tracker_ms.is_integer():
            tracker_ms += 0.5
        t_s = tracker_ms / 1000 + self._clock_offset_s
        if self.plan.eye == "left":
            eye = sample.getLeftEye()
        elif self.plan.eye == "right":
            eye = sample.getRightEye()
        else:
            eye = sample.getRightEye() or sample.getLeftEye()
        gaze = eye.getGaze() if eye else None
        pupil = eye.getPupilSize() if eye else 0
        if gaze is None or pupil <= 0 or self.pylink.MISSING_DATA in gaze:
            gaze = None
            pupil = math.nan
        self._add_sample(t_s, tracker_ms, gaze, pupil)

    def _send_message(self, text: str) -> None:
        with _trying_to("take a message"):
            # On a link that has gone, sendMessage would try the network by itself.
            if not self.link.isConnected():
                raise RuntimeError("the link is lost")
            _require_success(self.link.sendMessage(text))

    def _explain_silence(self) -> str:
        if self.streaming:
            return f"The EyeLink has stopped sending gaze. {_CHECK_CABLE}"
        return (
            "The EyeLink accepts commands but sends no gaze. Check that the camera is on and the "
            "Host PC records, and that no firewall on this computer blocks the tracker's network."
        )


@contextmanager
def _trying_to(action: str) -> Iterator[None]:
    """Turn a failure of pylink or of the disk into a `LinkError` that names the action."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise LinkError(f"The EyeLink did not {action} ({error}). {_CHECK_CABLE}") from None


def _require_success(code: int | None) -> None:
    """Raise `RuntimeError` for an error code, as pylink itself does for other failures."""
    if code:
        raise RuntimeError(f"code {code}")


def _move_without_overwriting(source: Path, destination: Path) -> None:
    """Move a folder's files into another. Raises `LinkError` if a different file is in the way."""
    for file in source.iterdir():
        kept = destination / file.name
        if not kept.exists():
            shutil.move(file, kept)
        elif not filecmp.cmp(file, kept, shallow=False):
            raise LinkError(f"{kept} exists and differs from the EyeLink's. Move it away.")
