"""Saccadic suppression of displacement: the target jumps while the eye is in flight."""
