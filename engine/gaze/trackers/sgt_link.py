"""SimpleGazeTracker's wire protocol: commands on one TCP connection, replies on a second."""

import math
import socket
from contextlib import ExitStack

from .base import MAX_SILENCE_S, LinkError

_CONNECT_TIMEOUT_S = 5.0
_RECEIVE_BYTES = 65536
_MAX_REPLY_BYTES = 1_000_000
CHECK_CABLE = "Check the cable, and that SimpleGazeTracker runs on the recorder PC."


class SgtLink:
    """The two connections to a SimpleGazeTracker. Every failure is raised as a `LinkError`."""

    def __init__(self, address: str, port: int, reply_port: int) -> None:
        # Listen first: the tracker calls back at once, and drops us if nobody listens.
        with ExitStack() as sockets, _listen(address, port, reply_port) as listener:
            self._commands = sockets.enter_context(_connect(address, port))
            self._replies = sockets.enter_context(_accept_call_back(listener, reply_port))
            self._commands.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._commands.settimeout(MAX_SILENCE_S)
            self._sockets = sockets.pop_all()
        # Replies carry no request number, so after one has gone missing none can be trusted.
        self._broken = False

    def send(self, *words: str) -> None:
        """Send a command and its arguments in one write, each ending in a NUL."""
        if self._broken:
            raise LinkError(f"The link to SimpleGazeTracker is lost. {CHECK_CABLE}")
        # No word may be empty: the tracker would take the next in its place.
        data = b"".join((word or "-").encode("ascii") + b"\0" for word in words)
        try:
            self._commands.sendall(data)
        except OSError as error:
            raise self._mark_broken(error) from None

    def ask(self, *words: str, within_s: float = MAX_SILENCE_S) -> list[float]:
        """Send a query, and return the numbers of its reply."""
        self.send(*words)
        reply = b""
        try:
            self._replies.settimeout(within_s)
            while not reply.endswith(b"\0"):
                part = self._replies.recv(_RECEIVE_BYTES)
                if not part or len(reply) > _MAX_REPLY_BYTES:
                    raise ConnectionError("it hung up")
                reply += part
            cells = reply.strip(b"\0").split(b",")
            return [_parse_number(cell) for cell in cells if cell.strip()]
        except (OSError, ValueError) as error:
            raise self._mark_broken(error) from None
        except BaseException:
            # Such as Ctrl+C, which leaves the reply unread.
            self._broken = True
            raise

    def close(self) -> None:
        self._sockets.close()

    def _mark_broken(self, error: Exception) -> LinkError:
        """Refuse all further use of the link, and return the error to raise."""
        self._broken = True
        return LinkError(f"The link to SimpleGazeTracker is lost ({error}). {CHECK_CABLE}")


def _listen(address: str, port: int, reply_port: int) -> socket.socket:
    """Return a socket that listens on the tracker's network for its call back."""
    try:
        return socket.create_server((_own_address(address, port), reply_port))
    except OSError as error:
        raise LinkError(
            f"Cannot listen on port {reply_port} for SimpleGazeTracker at {address} "
            f"({error}). Check the cable, and close other programs that use the tracker."
        ) from None


def _connect(address: str, port: int) -> socket.socket:
    """Return the connection that carries commands."""
    try:
        return socket.create_connection((address, port), _CONNECT_TIMEOUT_S)
    except OSError as error:
        raise LinkError(
            f"No SimpleGazeTracker answers at {address}, port {port} ({error}). {CHECK_CABLE} "
            "Check tracker.address in the rig."
        ) from None


def _accept_call_back(listener: socket.socket, reply_port: int) -> socket.socket:
    """Wait for the tracker to call back, and return the connection that carries replies."""
    try:
        listener.settimeout(_CONNECT_TIMEOUT_S)
        connection, _ = listener.accept()
    except OSError:
        raise LinkError(
            f"SimpleGazeTracker did not call back on port {reply_port}. Open that port in "
            "this computer's firewall, and check tracker.reply_port in the rig."
        ) from None
    return connection


def _own_address(address: str, port: int) -> str:
    """Return this computer's address on the tracker's network."""
    # Connecting a UDP socket picks a route, and sends nothing.
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((address, port))
        return str(probe.getsockname()[0])


def _parse_number(cell: bytes) -> float:
    # Windows prints 0/0 as "-nan(ind)", which `float` refuses.
    return math.nan if b"nan" in cell.lower() else float(cell)
