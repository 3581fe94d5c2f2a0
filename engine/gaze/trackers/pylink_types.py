"""Types for the parts of SR Research's pylink that the engine uses, as pylink has none.

The method names are pylink's. A call that fails may raise `RuntimeError`. Some methods return a
"status", which is 0 or None for success and otherwise an error code. Other numbers mean what their
method says, and a result of type `object` is not used.
"""

from typing import Protocol


class EyeData(Protocol):
    """One eye's part of a sample."""

    def getGaze(self) -> tuple[float, float]:
        """Return x and y in pixels from the top left, each `pylink.MISSING_DATA` for lost gaze."""

    def getPupilSize(self) -> float:
        """Return the pupil's size in the tracker's own units, or 0 if it is lost."""


class Sample(Protocol):
    """A `pylink.Sample`: what the tracker measured at one moment."""

    def getTime(self) -> float:
        """Return the timestamp, in milliseconds on the tracker's clock."""

    def getFlags(self) -> int:
        """Return the sample's bit flags. 0x0002 puts it 0.5 ms after the whole millisecond."""

    def getLeftEye(self) -> EyeData | None:
        """Return the left eye's data, or None if that eye is not tracked."""

    def getRightEye(self) -> EyeData | None:
        """Return the right eye's data, or None if that eye is not tracked."""


class Connection(Protocol):
    """A `pylink.EyeLink`: the link to the Host PC, which is the tracker's own computer."""

    # The link itself.
    def isConnected(self) -> int:
        """Return 1 for a live link, 0 for a closed one, -1 in dummy mode, or 2 for a broadcast."""

    def close(self) -> object:
        """Disconnect. Call nothing afterwards, as pylink may then try the network by itself."""

    def getTrackerVersionString(self) -> str:
        """Return the model and the version of the Host's software, such as "EYELINK CL 5.15"."""

    def trackerTimeUsec(self) -> float:
        """Return the present time on the tracker's clock, in microseconds."""

    # Settings and messages.
    def setOfflineMode(self) -> object:
        """Make the tracker idle, as it should be before its settings change, and wait for that."""

    def sendCommand(self, text: str, /) -> int | None:
        """Have the Host carry out a command, such as "sample_rate = 1000". Return a status."""

    def sendMessage(self, text: str, /) -> int | None:
        """Write a timestamped line of ASCII into the Host's data file. Return a status."""

    def readRequest(self, setting: str, /) -> int | None:
        """Ask for the value of the named setting, which `readReply` gives. Return a status."""

    def readReply(self) -> str | None:
        """Return the reply to the last `readRequest`, or None if it has not come yet."""

    # The data file on the Host PC.
    def openDataFile(self, name: str, /) -> int | None:
        """Open a file, named by up to 8 letters, digits or "_" and ".edf". Return a status."""

    def closeDataFile(self) -> int | None:
        """Close the open file, which can take seconds. Return a status."""

    def receiveDataFile(self, name: str, destination: str, /) -> int:
        """Copy the Host's file to a local path. Return its size in bytes: above 0 on success."""

    # Recording. The arguments other than `wait_ms` are flags, 0 or 1.
    def startRecording(
        self, file_samples: int, file_events: int, link_samples: int, link_events: int, /
    ) -> int | None:
        """Start sending samples and eye events to the file and over the link. Return a status."""

    def stopRecording(self) -> object:
        """Stop recording, and wait until the tracker has stopped."""

    def waitForBlockStart(self, wait_ms: int, samples: int, events: int, /) -> int:
        """Wait for a recording's samples or events to begin. Return 0 if `wait_ms` ran out."""

    def eyeAvailable(self) -> int:
        """Return the tracked eye, once data have begun: 0 left, 1 right, 2 both, or -1 none."""

    def getSampleRate(self) -> float:
        """Return the sample rate in Hz, once data have begun."""

    def getNextData(self) -> int:
        """Move on to the next item of the link's queue, and return its type, or 0 for none."""

    def getFloatData(self) -> Sample:
        """Return the item that `getNextData` moved to: a sample only for `pylink.SAMPLE_TYPE`."""

    # Camera set-up, calibration and drift checks.
    def doTrackerSetup(self) -> int | None:
        """Run camera set-up, calibration and validation until Esc. The result is no verdict."""

    def doDriftCorrect(self, x: int, y: int, draw_target: int, allow_set_up: int, /) -> int:
        """Run a drift check at x, y, in pixels from the top left. Return 0, or 27 after Esc.

        The flags, 0 or 1, say whether pylink has the target drawn, and whether Esc opens set-up.
        """

    def exitCalibration(self) -> object:
        """Make a `doTrackerSetup` or `doDriftCorrect` that is under way return at once."""

    def getCalibrationMessage(self) -> str | None:
        """Return the Host's text on its latest calibration, validation or drift check."""

    def breakPressed(self) -> int:
        """Return 1 if the break flag is set, as it is by Ctrl+C, and otherwise 0."""

    def terminalBreak(self, on: int, /) -> object:
        """Set the break flag with 1, or clear it with 0."""
