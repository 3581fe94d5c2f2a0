"""From a gaze source, through the ring, to the fixation gate."""
