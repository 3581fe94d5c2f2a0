"""Adaptive methods, which know no clock or window."""
