"""The map of the default simulated observer, for a dry run of a study that was given none."""

import json

from ....engine.config.settings import Settings
from ....engine.errors import InputError
from ....engine.recording.folder import to_json
from ..adaptive.prior import Prior
from ..analysis import analyse
from ..maps import BlindSpotMap, map_of
from ..plan import make_plan
from ..settings import BlindSpotSettings
from .rehearsal import rehearse
from .traits import Traits


def simulated_map(study: Settings, eye: str) -> BlindSpotMap:
    """Return that eye's map from a simulated adaptive run on the study's rig."""
    keys = {
        "kind": "blindspot",
        "rig": study.rig,
        "eye": eye,
        "method": "adaptive",
        "validation": {"method": "none"},
    }
    plan = make_plan(BlindSpotSettings.model_validate(keys))
    # The observer makes no slips, so that a dry run never fails for want of a map.
    traits = Traits(false_alarm_rate=0, miss_rate=0)
    events = rehearse(plan, Prior.population(plan.side), traits, seed=1)
    result = analyse(plan, events)
    if not result["blind_spot"]:
        raise InputError("A typical blind spot does not fit on this rig's screen. Sit nearer.")
    about_run = {"complete": True, "simulated": True, "participant": study.participant}
    as_stored = json.loads(to_json(result | about_run))
    return map_of(as_stored, plan.geometry)
