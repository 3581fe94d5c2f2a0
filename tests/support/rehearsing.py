"""A blind spot run with nothing drawn."""

from blindspot_engine.protocols.blindspot.analysis import analyse
from blindspot_engine.protocols.blindspot.earlier import prior_for
from blindspot_engine.protocols.blindspot.observer.rehearsal import rehearse
from blindspot_engine.protocols.blindspot.observer.scores import score_at
from blindspot_engine.protocols.blindspot.observer.traits import Traits
from blindspot_engine.session.loading import load


def rehearsed(*changes, protocol="blindspot-adaptive", seed=1, **traits):
    """The result, and how far it is from the observer's truth."""
    made = load(protocol, None, changes, simulated=True).experiment
    observer = Traits.model_validate(traits)
    events = rehearse(made.plan, prior_for(made.plan)[0], observer, seed)
    result = analyse(made.plan, events)
    end_s = events[-1]["t_s"]
    return result, score_at(result, made.plan, observer, end_s) | {"minutes": end_s / 60}
