"""The experimenter's changes to a scan's parameters during a run, as the journal keeps them."""

from collections.abc import Iterable

from pydantic import JsonValue

from ...engine.config.messages import validate
from ...engine.frame import Event
from ...engine.recording.records import records_of
from .records import ScanChangeRecord
from .schedule import post_rest_s
from .settings import RetinotopySettings, ScanTable


def scans_after(settings: RetinotopySettings, events: Iterable[Event]) -> list[ScanTable]:
    """Return each entry of the sequence, as it stands after the changes among those events."""
    scans = list(settings.scans)
    for change in records_of(events, ScanChangeRecord):
        scans[change["entry"]] = changed_scan(settings, change)
    return scans


def changed_scan(settings: RetinotopySettings, change: ScanChangeRecord) -> ScanTable:
    """Return the protocol's scan with a recorded change applied."""
    planned = settings.scans[change["entry"]].model_dump(mode="json")
    return validate(ScanTable, planned | change["changes"], "The journal", None)


def differences(before: ScanTable, after: ScanTable) -> dict[str, JsonValue]:
    """Return the parameters that differ between two scans, with their values in `after`."""
    old = parameters_of(before)
    return {key: value for key, value in parameters_of(after).items() if value != old[key]}


def parameters_of(scan: ScanTable) -> dict[str, JsonValue]:
    """Return a scan's parameters as plain values, with the default of `post_rest_s` filled in."""
    return scan.model_dump(mode="json") | {"post_rest_s": post_rest_s(scan)}
