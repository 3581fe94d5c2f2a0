"""Real OpenGL pixels of a scene, for the default rig."""

from contextlib import closing, contextmanager

import numpy as np
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.engine.stimuli.scene import Scene
from blindspot_engine.simulation.canvas import Canvas

X, Y = np.meshgrid(np.arange(1280) - 639.5, np.arange(960) - 479.5)


@contextmanager
def painter(experiment):
    """Yields a function from stimuli to the green gun's values, bottom row first."""
    with closing(HeadlessDisplay(experiment.settings, VirtualClock())) as display:
        canvas = Canvas(display.renderer, experiment.stimuli_to_load())

        def paint(*stimuli):
            canvas.draw(Scene(stimuli))
            return canvas.read()[..., 1].astype(int)

        yield paint
