"""The retinotopy experiment, as the engine sees it."""

import string
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

from ...engine.errors import InputError
from ...engine.frame import Event, Result
from ...engine.stimuli.scene import Procedure
from ...engine.stimuli.shapes import Stimulus, Text
from ...engine.study.experiment import Experiment, Needs, Viewing
from ...engine.study.randomness import seeded
from ...engine.study.stage import Stage
from . import feasibility
from .analysis import analyse
from .layout import Layout, fixation_point_px, lay_out
from .pictures import Pictures
from .procedure import Session
from .schedule import REST, Schedule
from .screens import focus_notice, waiting_notice
from .settings import RetinotopySettings, ScanTable
from .stimulus import ScanStimulus

# The characters that the lines for the experimenter are made of.
_EXPERIMENTER_CHARACTERS = string.ascii_letters + string.digits + ".,:()<>-"


class RetinotopyExperiment(Experiment[RetinotopySettings]):
    """A session of fMRI scans, each started by the scanner's trigger."""

    settings_class = RetinotopySettings

    @cached_property
    def laid_out(self) -> tuple[Layout, list[str]]:
        """The layout and the cautions on its blind spot map, which is read on first use."""
        return lay_out(self.settings)

    @property
    def layout(self) -> Layout:
        return self.laid_out[0]

    @cached_property
    def _pictures(self) -> Pictures:
        conditions = {
            block.condition for scan in self.settings.scans for block in Schedule(scan).blocks
        }
        return Pictures(self.settings, self.layout.center_px, conditions)

    def scan_show(self, entry: int, number: int, scan: ScanTable | None = None) -> ScanStimulus:
        """Return the stimulus for that entry of the sequence, seeded by its number in the run.

        `scan` replaces the protocol's entry, if the experimenter has changed it.
        """
        settings = self.settings
        rng = seeded(settings.seed or 0, f"scan {number}")
        scan = scan or settings.scans[entry]
        return ScanStimulus(settings, scan, self.layout, self._pictures.items, rng)

    def procedure(self, stage: Stage) -> Procedure[None]:
        return Session(stage, self.settings, self.layout, self.scan_show).run()

    def analyse(self, events: list[Event]) -> Result:
        return analyse(self.settings, events)

    def texts(self) -> Iterable[Text]:
        """Return the notices, the characters of the instruction screens, and the words shown."""
        words = [item for item in self._all_items() if isinstance(item, Text)]
        text = self.settings.text
        # A screen shows the score above its own text and the experimenter's, all in one font.
        slides = [
            Text((0, 0), f"{text.score}\n{instructions}\n{_EXPERIMENTER_CHARACTERS}")
            for instructions in (text.ready, text.end)
        ]
        return [waiting_notice(self.settings), focus_notice(self.settings), *slides, *words]

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        """Return all texts and pictures, and the first frame of each scan that has a pattern."""
        stimuli = [*self.texts(), *self._all_items()]
        for entry in range(len(self.settings.scans)):
            stimulus = self.scan_show(entry, number=1)
            block = next(block for block in stimulus.schedule.blocks if block.condition != REST)
            just_after_onset_s = block.onset_s + 0.01
            stimuli += stimulus.stimuli(just_after_onset_s, refreshes=0)
        return stimuli

    def check_settings(self) -> list[str]:
        layout, map_cautions = self.laid_out
        return feasibility.check(self.settings, layout) + map_cautions + self._pictures.cautions

    def run_needs(self) -> Needs:
        map_folder = self.settings.blind_spot.map
        return Needs(
            gaze="optional",
            viewing=self._viewing(),
            keys=self.settings.scanner.box_key_names,
            steps=("scan_end",),
            onsets=("block",),
            resumes=True,
            rows_only=True,
            own_maps=(map_folder,) if map_folder else (),
        )

    def _all_items(self) -> list[Stimulus]:
        """Return the pictures and words of all conditions."""
        return [item for items in self._pictures.items.values() for item in items]

    def _viewing(self) -> Viewing:
        """Return which eye is open and where it is blind, for the tracker's calibration.

        With a mapped blind spot, the other eye is taken to be covered unless it is tracked.
        """
        fixation_px = fixation_point_px(self.settings)
        # The map may have been moved since: only a new run needs it to be where it was.
        with suppress(InputError):
            layout = self.layout
            if layout.blind_deg and self.settings.gaze.eye in (None, layout.eye):
                return Viewing(layout.eye, fixation_px, (layout.blind_deg,))
        return Viewing(fixation_px=fixation_px)


EXPERIMENT = RetinotopyExperiment
