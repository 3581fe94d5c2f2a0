"""Gaze: its sources, a buffer of samples, the fixation gate and online saccade detection."""
