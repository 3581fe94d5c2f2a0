"""A lab's script, run by the real commands as a dry run at 60 Hz, and stopped where a test says."""

import json
import textwrap

from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.recording.folder import OUTCOME, read_journal
from blindspot_engine.engine.recording.recorder import Recorder
from blindspot_engine.engine.stimuli.shapes import Text

RIG = """
[display]
size_px = [320, 240]
size_cm = [40, 30]
distance_cm = 57
refresh_hz = 60

[tracker]
kind = "mouse"
"""
# It stands before each script, on one line so that a script's line n is the file's line n + 1.
IMPORTS = "import random, numpy as np; from blindspot_engine import *; DOT = Disc((60, 0), 8)"
RESUMED = "The run was interrupted and resumed. The head may have moved in between."


class Study:
    """`scenes` are those of the latest command."""

    def __init__(self, lab, cli, monkeypatch):
        self.home = lab / "own"
        self.home.mkdir()
        self.folder = lab / "run"
        self.rig = lab / "rig.toml"
        self.rig.write_text(RIG)
        self.cli = cli
        self.scenes = []
        self._stop = None
        self._logged = []
        present, add_event = HeadlessDisplay.present, Recorder.add_event

        def presenting(display, scene):
            if self._stop and self._logged.count(self._stop[0]) >= self._stop[1]:
                self._stop = None
                raise KeyboardInterrupt
            self.scenes.append(scene)
            return present(display, scene)

        def adding(recorder, event, **options):
            self._logged.append(event["event"])
            add_event(recorder, event, **options)

        monkeypatch.setattr(HeadlessDisplay, "present", presenting)
        monkeypatch.setattr(Recorder, "add_event", adding)

    def write(self, text):
        lines = textwrap.dedent(text).strip("\n")
        (self.home / "study.py").write_text(f"{IMPORTS}\n{lines}\n")
        return self

    def run(self, *options, stop_in=None, stop_at=None, out="run"):
        """Ctrl+C comes in the trial `stop_in`, or after so many records of a name, `stop_at`."""
        self.folder = self.folder.parent / out
        dry = "--simulate", "--headless", "--seed=1", f"--rig={self.rig}", f"--out={self.folder}"
        stop = ("trial_start", stop_in) if stop_in else stop_at
        return self._command(stop, "run", self.home / "study.py", *dry, *options)

    def resume(self, stop_in=None):
        stop = ("trial_start", stop_in) if stop_in else None
        return self._command(stop, "resume", self.folder, "--headless")

    def finish(self, *options, **stops):
        """Run to the end, with a resume if it is stopped."""
        done = self.run(*options, **stops)
        if stops.keys() - {"out"}:
            assert done.exit_code == 3, done.output
            done = self.resume()
        assert done.exit_code == 0, done.output
        return self

    def kill_after(self, event, count):
        """Leave the folder as a kill would, right after so many records of that name."""
        journal = self.folder / "journal.jsonl"
        lines = journal.read_text().splitlines(keepends=True)
        places = [n for n, line in enumerate(lines) if line.startswith(f'{{"event": "{event}",')]
        journal.write_text("".join(lines[: places[count - 1] + 1]))
        for name in OUTCOME:
            (self.folder / name).unlink()

    def logged(self, event):
        return [record for record in read_journal(self.folder) if record["event"] == event]

    def column(self, name):
        return [row[name] for row in self.logged("trial")]

    @property
    def result(self):
        return json.loads((self.folder / "result.json").read_text(encoding="utf-8"))

    @property
    def warnings(self):
        """Apart from the one that every resumed run has."""
        return [words for words in self.result["warnings"] if words != RESUMED]

    def seen(self):
        """What came on the screen in turn: a text, or the size of a disc."""
        last = [scene.stimuli[-1] for scene in self.scenes if scene.stimuli]
        names = [one.text if isinstance(one, Text) else one.box_px()[0] for one in last]
        return [name for n, name in enumerate(names) if not n or name != names[n - 1]]

    def _command(self, stop, *words):
        self._stop, self._logged, self.scenes = stop, [], []
        return self.cli(*words)
