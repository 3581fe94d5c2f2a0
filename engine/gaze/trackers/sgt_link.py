"""SimpleGazeTracker's wire protocol: commands on one TCP connection, replies on a second."""

import math
import socket
from contextlib import ExitStack

from .base import SILENT_S, LinkError

_CONNECT_S = 5.0
_MAX_REPLY_BYTES = 1_000_000
CURE = "Check the cable, and that SimpleGazeTracker runs on the recorder PC."


class SgtLink:
    def __init__(self, address: str, port: int, reply_port: int) -> None:
        with ExitStack() as stack, ExitStack() as only_now:
            try:
                # The tracker calls back at once, and drops us if nobody listens.
                local = _own_address(address, port), reply_port
                listener = only_now.enter_context(socket.create_server(local))
            except OSError as error:
                raise LinkError(
                    f"Cannot listen on port {reply_port} for SimpleGazeTracker at {address} "
                    f"({error}). Check the cable, and close other programs that use the tracker."
                ) from None
            try:
                self._commands = stack.enter_context(
                    socket.create_connection((address, port), _CONNECT_S)
                )
            except OSError as error:
                raise LinkError(
                    f"No SimpleGazeTracker answers at {address}, port {port} ({error}). {CURE} "
                    "Check tracker.address in the rig."
                ) from None
            try:
                listener.settimeout(_CONNECT_S)
                self._replies = stack.enter_context(listener.accept()[0])
            except OSError:
                raise LinkError(
                    f"SimpleGazeTracker did not call back on port {reply_port}. Open that port in "
                    "this computer's firewall, and check tracker.reply_port in the rig."
                ) from None
            self._commands.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._commands.settimeout(SILENT_S)
            self._sockets = stack.pop_all()
        self._broken = False

    def send(self, *words: str) -> None:
        """One write a command, and no empty word: the tracker would take the next in its place."""
        if self._broken:
            raise LinkError(f"The link to SimpleGazeTracker is lost. {CURE}")
        try:
            self._commands.sendall(
                b"".join((word or "-").encode("ascii") + b"\0" for word in words)
            )
        except OSError as error:
            raise self._break(error) from None

    def ask(self, *words: str, within_s: float = SILENT_S) -> list[float]:
        self.send(*words)
        reply = b""
        try:
            self._replies.settimeout(within_s)
            while not reply.endswith(b"\0"):
                part = self._replies.recv(65536)
                if not part or len(reply) > _MAX_REPLY_BYTES:
                    raise ConnectionError("it hung up")
                reply += part
            return [_number(cell) for cell in reply.strip(b"\0").split(b",") if cell.strip()]
        except (OSError, ValueError) as error:
            raise self._break(error) from None
        except BaseException:
            self._broken = True
            raise

    def close(self) -> None:
        self._sockets.close()

    def _break(self, error: Exception) -> LinkError:
        # Replies carry no request number, so after one has gone missing none can be trusted.
        self._broken = True
        return LinkError(f"The link to SimpleGazeTracker is lost ({error}). {CURE}")


def _number(cell: bytes) -> float:
    """Windows prints 0/0 as "-nan(ind)"."""
    return math.nan if b"nan" in cell.lower() else float(cell)


def _own_address(address: str, port: int) -> str:
    """This computer's address on the tracker's network. Aiming a UDP socket sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((address, port))
        return str(probe.getsockname()[0])
