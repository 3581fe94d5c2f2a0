"""Measures a rig and sets up an eye tracker. The example rig files are here too."""
