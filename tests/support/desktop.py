"""A real X server, the installed command in it, and a person's hands through xdotool."""

import json
import os
import subprocess
import sysconfig
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

COMMAND = str(Path(sysconfig.get_path("scripts")) / "blindspot-engine")
PATIENCE_S = 60


@contextmanager
def xvfb(size_px=(1280, 960), *options):
    """Yields the environment of a program that should appear on the new server."""
    read_end, write_end = os.pipe()
    screen = ["-screen", "0", "{}x{}x24".format(*size_px)]
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", str(write_end), *screen, "-nolisten", "tcp", "-noreset", *options],
        pass_fds=[write_end],
        stderr=subprocess.DEVNULL,
    )
    os.close(write_end)
    try:
        with os.fdopen(read_end) as pipe:
            number = pipe.readline().strip()
        assert number, "Xvfb did not start"
        yield os.environ | {"DISPLAY": f":{number}"}
    finally:
        server.terminate()
        server.wait()


_DUMMY_CARD = """
Section "ServerFlags"
  Option "AutoAddDevices" "false"
  Option "AutoAddGPU" "false"
EndSection
Section "Device"
  Identifier "card"
  Driver "dummy"
  VideoRam 32768
EndSection
Section "Screen"
  Identifier "screen"
  Device "card"
  DefaultDepth 24
  SubSection "Display"
    Virtual 1600 600
  EndSubSection
EndSection
"""


@contextmanager
def _running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def two_monitors(rules=""):
    """Two of 800 x 600 px side by side under openbox, with those `<application>` rules.

    Xvfb has only one output, so this is Xorg with its dummy driver.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "xorg.conf").write_text(_DUMMY_CARD)
        (folder / "rc.xml").write_text(
            '<openbox_config xmlns="http://openbox.org/3.4/rc">'
            f"<applications>{rules}</applications></openbox_config>"
        )
        files = ("-config", "xorg.conf", "-logfile", "log")
        options = ("-displayfd", "1", "-nolisten", "tcp", "-noreset", "-novtswitch", "-sharevts")
        with _running("Xorg", *files, *options, cwd=folder, stdout=subprocess.PIPE) as server:
            number = server.stdout.readline().strip()
            if not number:
                pytest.skip("Xorg does not start with its dummy driver")
            env = os.environ | {"DISPLAY": f":{int(number)}"}
            for words in (
                "--addmode DUMMY1 800x600",
                "--output DUMMY0 --mode 800x600 --primary",
                "--output DUMMY1 --mode 800x600 --pos 800x0",
            ):
                subprocess.run(["xrandr", *words.split()], env=env, check=True)
            manager = ("openbox", "--config-file", folder / "rc.xml", "--startup", "echo ready")
            with _running(*manager, env=env, stdout=subprocess.PIPE) as openbox:
                assert openbox.stdout.readline().strip() == b"ready"
                yield env


class Sitting:
    """A running `blindspot-engine run`. It follows the run by reading the journal."""

    def __init__(self, env, folder, *arguments, command=(COMMAND, "run")):
        self.env = env
        self.folder = folder
        self._read = 0
        self.process = subprocess.Popen(
            [*command, *map(str, arguments), "--out", str(folder)],
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def wait_for(self, event, within_s=None, **fields):
        """The next record of that kind. With `within_s`, None if it does not come."""
        deadline = time.monotonic() + (within_s or PATIENCE_S)
        journal = self.folder / "journal.jsonl"
        while time.monotonic() < deadline:
            ended = self.process.poll() is not None
            lines = journal.read_bytes().split(b"\n")[:-1] if journal.exists() else []
            for index in range(self._read, len(lines)):
                record = json.loads(lines[index])
                if record["event"] == event and fields.items() <= record.items():
                    self._read = index + 1
                    return record
            assert not ended, self.process.stdout.read()
            time.sleep(0.02)
        assert within_s, f"no {event} {fields} in the journal"
        return None

    def do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.env, check=True)

    def key(self, name):
        self.do("key", name)

    def move(self, x_px, y_px, size_px=(1280, 960)):
        self.do("mousemove", size_px[0] // 2 + x_px, size_px[1] // 2 - 1 - y_px)

    def click(self, x_px, y_px):
        self.move(x_px, y_px)
        self.do("click", 1)

    def pass_slides(self, *names):
        for name in names:
            self.wait_for("slide", name=name)
            self.key("space")

    def screenshot(self):
        return ImageGrab.grab(xdisplay=self.env["DISPLAY"])

    def wait_until_pixel(self, x_px, y_px, color):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            pixels = np.asarray(self.screenshot())
            found = tuple(pixels[len(pixels) // 2 - 1 - y_px, len(pixels[0]) // 2 + x_px, :3])
            if found == color:
                return
            time.sleep(0.02)
        raise AssertionError(f"the pixel at {x_px}, {y_px} stayed {found}, not {color}")

    def finish(self):
        """The exit status, the output and the result, if any."""
        output, _ = self.process.communicate(timeout=PATIENCE_S)
        result = self.folder / "result.json"
        return self.process.returncode, output, result.exists() and json.loads(result.read_text())
