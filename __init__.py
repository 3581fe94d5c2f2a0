"""A frame-locked stimulus engine for vision labs.

Only the names here are public. Importing the package opens no window and needs no OpenGL.
"""

import gc as _gc

# Loading makes next to no garbage, so looking for it would only delay the first frame.
_collecting = _gc.isenabled()
_gc.disable()
try:
    from .engine.apertures import Ring
    from .engine.config.settings import Settings
    from .engine.experiment import Experiment
    from .engine.fills import Dots, Grating, Noise
    from .engine.frame import Procedure
    from .engine.gaze.saccades import SaccadeDetector
    from .engine.patches import Patch
    from .engine.pictures import Picture
    from .engine.stage import Stage
    from .engine.staircase import Staircase
    from .engine.stimuli import Bullseye, Disc, Rectangle, Text
    from .engine.updown import UpDown
    from .engine.version import VERSION as __version__
    from .protocols.blindspot.maps import BlindSpotMap, load_map
    from .session.door import run
finally:
    if _collecting:
        _gc.enable()

__all__ = [
    "BlindSpotMap",
    "Bullseye",
    "Disc",
    "Dots",
    "Experiment",
    "Grating",
    "Noise",
    "Patch",
    "Picture",
    "Procedure",
    "Rectangle",
    "Ring",
    "SaccadeDetector",
    "Settings",
    "Stage",
    "Staircase",
    "Text",
    "UpDown",
    "__version__",
    "load_map",
    "run",
]
