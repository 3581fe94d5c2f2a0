"""A frame-locked stimulus engine for vision labs.

Only the names here are public. Importing the package opens no window and needs no OpenGL.
"""

from .engine.config.settings import Settings
from .engine.experiment import Experiment
from .engine.frame import Procedure
from .engine.gaze.saccades import SaccadeDetector
from .engine.patches import Patch
from .engine.stage import Stage
from .engine.staircase import Staircase
from .engine.stimuli import Bullseye, Disc, Rectangle, Text
from .engine.updown import UpDown
from .engine.version import VERSION as __version__
from .protocols.blindspot.maps import BlindSpotMap, load_map
from .session.door import run

__all__ = [
    "BlindSpotMap",
    "Bullseye",
    "Disc",
    "Experiment",
    "Patch",
    "Procedure",
    "Rectangle",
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
