"""Readers for the formats of gaze files. Each returns a `GazeFile`."""
