"""The adaptive method: a Bayesian model of the contour chooses each probe. All is in degrees."""
