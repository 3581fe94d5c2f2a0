"""The retinotopy experiment, as the engine sees it."""

import string
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ...analysis.bids import BidsPart
from ...analysis.charts import Chart
from ...analysis.imported import Imported
from ...analysis.report.parts import Section
from ...engine.config.messages import validate
from ...engine.config.rig import Rig
from ...engine.errors import InputError
from ...engine.experiment import Experiment, Progress, Viewing
from ...engine.frame import Event, Procedure
from ...engine.recording.recorded import Recorded
from ...engine.stage import Stage, seeded
from ...engine.stimuli import Scene, Stimulus, Text
from ...simulation.participant import Participant, StandIn
from . import feasibility, report
from .analysis import analyse, bids_parts, takes_of
from .layout import Layout, fixation_px, lay_out
from .observer import Observer, Traits
from .pictures import Pictures
from .procedure import Session, length_words, waiting_text
from .progress import progress
from .scanner import SimulatedScanner
from .schedule import REST, Schedule
from .settings import RetinotopySettings, key_names
from .show import Show


class RetinotopyExperiment(Experiment[RetinotopySettings]):
    settings_class = RetinotopySettings
    _trial_ends = ("scan_end",)
    _resumes = True
    _gaze_optional = True
    _onsets = ("block",)

    @cached_property
    def _laid_out(self) -> tuple[Layout, list[str]]:
        return lay_out(self.settings)

    @cached_property
    def _pictures(self) -> Pictures:
        shown = {block.condition for scan in self.settings.scans for block in Schedule(scan).blocks}
        return Pictures(self.settings, self._laid_out[0].center_px, shown)

    def _show(self, entry: int, number: int) -> Show:
        settings, rng = self.settings, seeded(self.settings.seed or 0, f"scan {number}")
        return Show(settings, settings.scans[entry], self._laid_out[0], self._pictures.items, rng)

    def procedure(self, stage: Stage) -> Procedure[None]:
        return Session(stage, self.settings, self._laid_out[0], self._show).run()

    def analyse(self, events: list[Event]) -> dict[str, Any]:
        return analyse(self.settings, events)

    def texts(self) -> Iterable[Text]:
        items = (item for own in self._pictures.items.values() for item in own)
        # A slide shows the score above its own words and the operator's, all in one font.
        text, operator = self.settings.text, string.ascii_letters + string.digits + ".,:()<>-"
        slides = (
            Text((0, 0), f"{text.score}\n{own}\n{operator}") for own in (text.ready, text.end)
        )
        return [waiting_text(self.settings), *slides, *(i for i in items if isinstance(i, Text))]

    def _stimuli(self) -> Iterable[Stimulus]:
        stimuli = [*self.texts(), *(i for own in self._pictures.items.values() for i in own)]
        for entry in range(len(self.settings.scans)):
            show = self._show(entry, 1)
            first = next(block for block in show.schedule.blocks if block.condition != REST)
            stimuli += show.stimuli(first.onset_s + 0.01, 0)
        return stimuli

    def _wanted_keys(self) -> frozenset[str]:
        scanner = self.settings.scanner
        return key_names(scanner.trigger_keys + scanner.response_keys)

    def _check(self) -> list[str]:
        layout, cautions = self._laid_out
        return feasibility.check(self.settings, layout) + cautions + self._pictures.cautions

    def _describe(self) -> list[tuple[str, str]]:
        settings, scanner = self.settings, self.settings.scanner
        keys = f"triggers {scanner.trigger_keys}, responses {scanner.response_keys}"
        rows = [("Scanner", f"TR {scanner.tr_s:g} s, {keys}")]
        if eye := self._laid_out[0].eye:
            rows += [("Blind spot", f"of the {eye} eye: cover the other one")]
        for number, scan in enumerate(settings.scans, 1):
            name = f"{'Choice' if settings.operator_picks else 'Scan'} {number}"
            rows += [(name, f"{scan.name}: {length_words(scan, scanner.tr_s)}")]
            rows += [("", report.stimulus_words(settings, scan))]
        return rows

    def _summarise(self, result: dict[str, Any]) -> list[str]:
        return report.summarise(result)

    def _viewing(self) -> Viewing:
        """With a mapped blind spot, the other eye is taken to be covered unless it is tracked."""
        at_px = fixation_px(self.settings)
        # Only a new run needs the map to be where it was.
        with suppress(InputError):
            layout = self._laid_out[0]
            if layout.blind_deg and self.settings.gaze.eye in (None, layout.eye):
                return Viewing(layout.eye, at_px, (layout.blind_deg,))
        return Viewing(fixation_px=at_px)

    def _progress(self, events: list[Event]) -> Progress:
        return progress(self.settings, events)

    def _live_charts(self, events: list[Event]) -> list[Chart]:
        takes = takes_of(self.settings, events)
        return report.charts(takes[-1], self.settings.scanner.tr_s) if takes else []

    def _outputs(self, run: Recorded) -> Mapping[str, bytes]:
        from .outputs import files_of

        return files_of(self.settings, run.events)

    def _sections(self, run: Recorded, result: dict[str, Any]) -> list[Section]:
        return report.sections(self.settings, takes_of(self.settings, run.events), result)

    def _methods(self, result: dict[str, Any]) -> str:
        return report.methods(self.settings, result)

    def _bids_parts(self, run: Recorded) -> list[BidsPart]:
        if parts := bids_parts(self.settings, run.events):
            return parts
        raise InputError(f"{run.folder}: no scan was finished, so there is nothing to export.")

    @classmethod
    def _import(cls, path: Path, rig: Rig | None) -> Imported | None:
        from .legacy import import_parameters

        return import_parameters(path, rig)

    def _simulate(self, observer: Mapping[str, Any], source: str, seed: int) -> Participant:
        return Observer(validate(Traits, observer, source, None), self.settings, seed)

    def _stand_in(self, participant: Participant | None) -> StandIn | None:
        if isinstance(participant, Observer):
            return participant.scanner
        return SimulatedScanner(self.settings.scanner) if self.settings.scanner.simulated else None

    def _preview(self, at_s: float, number: int) -> Scene:
        if number > len(self.settings.scans):
            raise InputError(f"--scan {number}: the protocol has {len(self.settings.scans)}.")
        show = self._show(number - 1, number)
        if not 0 <= at_s <= show.schedule.length_s:
            raise InputError(f"--at {at_s:g}: expected 0 to {show.schedule.length_s:g} seconds.")
        return Scene(show.stimuli(at_s, int(at_s * self.settings.rig.display.refresh_hz + 1e-6)))


EXPERIMENT = RetinotopyExperiment
