"""A blind spot run with nothing drawn."""

from blindspot_engine.protocols.blindspot.analysis import analyse
from blindspot_engine.protocols.blindspot.earlier import start_for
from blindspot_engine.protocols.blindspot.observer.rehearsal import rehearse
from blindspot_engine.protocols.blindspot.observer.scores import score
from blindspot_engine.protocols.blindspot.observer.traits import Traits
from blindspot_engine.session.loading import load


def rehearsed(*changes, protocol="blindspot-adaptive", seed=1, **traits):
    """The result, and how far it is from the observer's truth."""
    made = load(protocol, None, changes, simulated=True).experiment
    observer = Traits.model_validate(traits)
    result = analyse(made.plan, rehearse(made.plan, start_for(made.plan)[0], observer, seed))
    return result, score(result, observer.contour(made.settings.eye))
