"""The sources of gaze: real eye trackers, the mouse and a recording."""
