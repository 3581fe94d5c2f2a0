"""Retinotopy and fMRI localizers. A scan is a schedule, an aperture and a pattern."""
