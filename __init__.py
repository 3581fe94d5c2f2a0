"""A frame-locked stimulus engine for vision labs.

Only the names here are public. Importing the package opens no window and needs no OpenGL.
"""

import gc as _gc

# Loading makes next to no garbage, so looking for it would only delay the first frame.
_collecting = _gc.isenabled()
_gc.disable()
try:
    from .engine.adaptive.staircases import Staircase, UpDown
    from .engine.config.settings import Settings
    from .engine.gaze.saccades import SaccadeDetector
    from .engine.stimuli.apertures import Ring
    from .engine.stimuli.fills import Dots, Grating, Noise
    from .engine.stimuli.patches import Patch
    from .engine.stimuli.pictures import Picture
    from .engine.stimuli.scene import Procedure
    from .engine.stimuli.shapes import Bullseye, Disc, Rectangle, Text
    from .engine.study.experiment import Experiment
    from .engine.study.stage import Stage
    from .engine.version import VERSION as __version__
    from .protocols.blindspot.maps import BlindSpotMap, load_map
    from .session.run import run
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
