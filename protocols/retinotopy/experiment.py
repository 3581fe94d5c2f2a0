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
from ...engine.study.stage import Stage, seeded
from . import feasibility
from .analysis import analyse
from .layout import Layout, fixation_px, lay_out
from .pictures import Pictures
from .procedure import Session, keyboard_text, waiting_text
from .schedule import REST, Schedule
from .settings import RetinotopySettings, ScanTable, key_names
from .show import Show


class RetinotopyExperiment(Experiment[RetinotopySettings]):
    settings_class = RetinotopySettings

    @cached_property
    def laid_out(self) -> tuple[Layout, list[str]]:
        return lay_out(self.settings)

    @cached_property
    def _pictures(self) -> Pictures:
        shown = {block.condition for scan in self.settings.scans for block in Schedule(scan).blocks}
        return Pictures(self.settings, self.laid_out[0].center_px, shown)

    def scan_show(self, entry: int, number: int, scan: ScanTable | None = None) -> Show:
        """`scan` is the entry as the operator has changed it."""
        settings, rng = self.settings, seeded(self.settings.seed or 0, f"scan {number}")
        scan = scan or settings.scans[entry]
        return Show(settings, scan, self.laid_out[0], self._pictures.items, rng)

    def procedure(self, stage: Stage) -> Procedure[None]:
        return Session(stage, self.settings, self.laid_out[0], self.scan_show).run()

    def analyse(self, events: list[Event]) -> Result:
        return analyse(self.settings, events)

    def texts(self) -> Iterable[Text]:
        items = (item for own in self._pictures.items.values() for item in own)
        # A slide shows the score above its own words and the operator's, all in one font.
        text, operator = self.settings.text, string.ascii_letters + string.digits + ".,:()<>-"
        slides = (
            Text((0, 0), f"{text.score}\n{own}\n{operator}") for own in (text.ready, text.end)
        )
        notices = waiting_text(self.settings), keyboard_text(self.settings)
        return [*notices, *slides, *(i for i in items if isinstance(i, Text))]

    def stimuli_to_load(self) -> Iterable[Stimulus]:
        stimuli = [*self.texts(), *(i for own in self._pictures.items.values() for i in own)]
        for entry in range(len(self.settings.scans)):
            show = self.scan_show(entry, 1)
            first = next(block for block in show.schedule.blocks if block.condition != REST)
            stimuli += show.stimuli(first.onset_s + 0.01, 0)
        return stimuli

    def check_settings(self) -> list[str]:
        layout, cautions = self.laid_out
        return feasibility.check(self.settings, layout) + cautions + self._pictures.cautions

    def _viewing(self) -> Viewing:
        """With a mapped blind spot, the other eye is taken to be covered unless it is tracked."""
        at_px = fixation_px(self.settings)
        # Only a new run needs the map to be where it was.
        with suppress(InputError):
            layout = self.laid_out[0]
            if layout.blind_deg and self.settings.gaze.eye in (None, layout.eye):
                return Viewing(layout.eye, at_px, (layout.blind_deg,))
        return Viewing(fixation_px=at_px)

    def run_needs(self) -> Needs:
        scanner, mapped = self.settings.scanner, self.settings.blind_spot.map
        return Needs(
            "optional",
            self._viewing(),
            key_names(scanner.trigger_keys + scanner.response_keys),
            steps=("scan_end",),
            onsets=("block",),
            resumes=True,
            own_maps=(mapped,) if mapped else (),
        )


EXPERIMENT = RetinotopyExperiment
