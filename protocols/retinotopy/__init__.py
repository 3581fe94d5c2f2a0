"""Retinotopic mapping and functional localizers for fMRI.

A scan is a schedule of blocks, an aperture that depends on the time, and a pattern that shows in
that aperture. It starts at a trigger, the pulse that the scanner sends for each volume, one
repetition time (TR) apart. Meanwhile the participant does a task at the fixation cross.

A scan's `entry` is its index in the protocol's sequence, from 0. Its `number` counts the scans of
the run from 1. The two are unrelated if the experimenter picks the order.
"""
