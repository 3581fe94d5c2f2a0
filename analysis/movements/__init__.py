"""Eye movements from gaze samples: as they arrive, and from whole recordings."""
