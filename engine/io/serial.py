"""Opens a serial port, or says why not. pyserial is imported only when a rig names one."""

import os
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from ..errors import InputError
from ..system import SYSTEM

if TYPE_CHECKING:
    from serial import Serial

# By default pyserial waits for ever to write, and with a limit of 0 it hangs on a full buffer.
WRITE_LIMIT_S = 0.02
# How long `SharedPort.read` waits for a byte.
_READ_LIMIT_S = 0.05


class WritablePort(Protocol):
    """The part of pyserial's `Serial` that is needed to write to a port."""

    @property
    def out_waiting(self) -> int:
        """The number of bytes that have been written, but have not yet left the computer."""

    def write(self, data: bytes, /) -> int | None:
        """Hand bytes to the system, and return how many. Raises `OSError` if that fails."""

    def reset_output_buffer(self) -> None:
        """Discard the bytes that have not yet left the computer."""

    def close(self) -> None: ...


def open_port(name: str, baud: int) -> "Serial":
    """Open a port for this program alone, with reads that return at once.

    It has 8 data bits, no parity and 1 stop bit.
    """
    from serial import Serial

    return Serial(name, baud, timeout=0, write_timeout=WRITE_LIMIT_S, exclusive=True)


def require_port(key: str, name: str, baud: int) -> "Serial":
    """Open a port, or raise an `InputError` that names the rig's `key` and lists the ports."""
    try:
        return open_port(name, baud)
    except (OSError, ValueError) as error:
        from serial.tools.list_ports import comports

        ports = ", ".join(sorted(port.device for port in comports())) or "none"
        raise InputError(
            f'{key} = "{name}" cannot be opened ({error}). Plug the box in, and close any other '
            f"program that uses it. {SYSTEM.port_cure} This computer's serial ports: {ports}."
        ) from None


def same_port(one: str, other: str) -> bool:
    """Whether two names mean one port, as a link in /dev/serial/by-id and its device do."""
    if os.path.normcase(one) == os.path.normcase(other):
        return True
    return os.path.realpath(one) == os.path.realpath(other)


class SharedPort:
    """A serial port for two threads, as when one box sends buttons and takes markers.

    One thread reads, disconnects and reconnects it. The other may use it as a `WritablePort`, whose
    methods raise `OSError` while it is disconnected.
    """

    def __init__(self, key: str, name: str, baud: int) -> None:
        self._serial = require_port(key, name, baud)
        self._serial.timeout = _READ_LIMIT_S
        self._lock = threading.Lock()

    def read(self) -> bytes:
        """Return the bytes that have come, as soon as there is one, or none after a moment."""
        return self._serial.read(self._serial.in_waiting or 1)

    def disconnect(self) -> None:
        with self._lock, suppress(OSError):
            self._serial.close()

    def reconnect(self, greeting: bytes) -> bool:
        """Open the port again and send the greeting. Return whether that worked."""
        try:
            with self._lock:
                self._serial.open()
                if greeting:
                    self._serial.write(greeting)
        # Setting up a port that is half gone raises `termios.error`, which is no OSError.
        except Exception:
            self.disconnect()
            return False
        return True

    def write(self, data: bytes, /) -> int | None:
        with self._lock:
            return self._connected().write(data)

    @property
    def out_waiting(self) -> int:
        with self._lock:
            return self._connected().out_waiting

    def reset_output_buffer(self) -> None:
        with self._lock:
            self._connected().reset_output_buffer()

    def close(self) -> None:
        """Do nothing: the writer has done with the port, but the reader goes on."""

    def _connected(self) -> "Serial":
        if not self._serial.is_open:
            raise OSError("the box is disconnected")
        return self._serial
