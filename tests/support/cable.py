"""A pseudo-terminal under a name that outlasts unplugging, as in /dev/serial/by-id."""

import os
import time

import pytest


def until(condition):
    end_s = time.monotonic() + 10
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.001)


class Cable:
    def __init__(self, folder):
        self._link = folder / "box"
        self.name = str(self._link)
        self.plug_in()

    def plug_in(self):
        tty = pytest.importorskip("tty")
        self.end, self._device = os.openpty()
        tty.setraw(self._device)
        self._link.symlink_to(os.ttyname(self._device))

    def send(self, data):
        os.write(self.end, data)

    def send_to(self, box, data, changes=2):
        """Wait until the reader has stamped it, since a virtual clock would run ahead."""
        count = len(box._changes) + changes
        self.send(data)
        until(lambda: len(box._changes) >= count)

    def close(self):
        if self._link.is_symlink():
            self._link.unlink()
            os.close(self.end)
            os.close(self._device)
