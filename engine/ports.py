"""Opens a serial port, or says why not. pyserial is imported only when a rig names one."""

from typing import TYPE_CHECKING

from .errors import InputError
from .system import SYSTEM

if TYPE_CHECKING:
    from serial import Serial

# By default pyserial waits for ever to write, and with a limit of 0 it hangs on a full buffer.
WRITE_LIMIT_S = 0.02


def open_port(name: str, baud: int) -> "Serial":
    """8N1, and for this program alone. A read returns at once."""
    from serial import Serial

    return Serial(name, baud, timeout=0, write_timeout=WRITE_LIMIT_S, exclusive=True)


def require_port(key: str, name: str, baud: int) -> "Serial":
    """The open port that the rig names under `key`."""
    try:
        return open_port(name, baud)
    except (OSError, ValueError) as error:
        from serial.tools.list_ports import comports

        ports = ", ".join(sorted(port.device for port in comports())) or "none"
        raise InputError(
            f'{key} = "{name}" cannot be opened ({error}). Plug the box in, and close any other '
            f"program that uses it. {SYSTEM.port_cure} This computer's serial ports: {ports}."
        ) from None
