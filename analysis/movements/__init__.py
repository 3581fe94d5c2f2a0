"""Offline analysis of eye movements: read a gaze file, detect its events, list and plot them."""
