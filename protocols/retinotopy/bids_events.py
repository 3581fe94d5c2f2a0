"""A scan's blocks, targets and false alarms as the events of a BIDS run."""

from itertools import pairwise
from typing import NamedTuple

from ...analysis.bids import BidsPart
from ...engine.recording.records import records_of
from .attempts import Attempt
from .records import BlockRecord
from .settings import RetinotopySettings
from .task import target_duration_s

_COLUMN_DESCRIPTIONS = {
    "trial_type": "A block's condition; fixation_turn; or false_alarm, for any other press",
    "response_time": "From a turn of the fixation cross to the press, in s; n/a for a miss",
}


class _Row(NamedTuple):
    # On the run's clock.
    t_s: float
    duration_s: float
    trial_type: str
    reaction_time_s: float | None = None


def bids_part(settings: RetinotopySettings, attempt: Attempt) -> BidsPart:
    """Return a finished scan as a BIDS run.

    Onsets count from the first trigger. A stimulus's onset is when its light came, which is the
    display's delay after the flip.
    """
    zero_s = attempt.start["zero_s"]
    end_s = attempt.events[-1]["t_s"]
    delay_s = settings.rig.display.delay_ms / 1000

    blocks = records_of(attempt.events, BlockRecord)
    borders_s = [*(block["t_s"] for block in blocks), end_s]
    rows = [
        _Row(flip_s + delay_s, next_flip_s - flip_s, block["condition"])
        for block, (flip_s, next_flip_s) in zip(blocks, pairwise(borders_s), strict=True)
    ]
    target_s = target_duration_s(attempt.scan)
    for target in attempt.targets:
        rows.append(_Row(target["onset_s"], target_s, "fixation_turn", target["response_s"]))
    for press in attempt.false_alarms:
        rows.append(_Row(press["t_s"], 0.0, "false_alarm"))

    events = [
        {
            "onset": row.t_s - zero_s,
            "duration": row.duration_s,
            "trial_type": row.trial_type,
            "response_time": row.reaction_time_s,
        }
        for row in sorted(rows, key=lambda row: row.t_s)
    ]
    return BidsPart(
        attempt.scan.name,
        events,
        datatype="func",
        # The export moves on to the next run number that is free.
        number=1,
        zero_s=zero_s,
        end_s=end_s,
        descriptions=_COLUMN_DESCRIPTIONS,
        onsets="light",
    )
