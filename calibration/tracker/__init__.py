"""Calibrating a real eye tracker in our own window, and looking after it during a run."""
