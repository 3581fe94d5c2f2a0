"""Saccadic suppression of displacement: the target is displaced during a saccade towards it.

The "step" is the target's movement that elicits the saccade, and the "jump" is its displacement
during that saccade. "Onward" is forward, in the direction of the step.
"""
