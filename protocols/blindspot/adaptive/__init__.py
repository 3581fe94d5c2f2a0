"""The adaptive method: a Bayesian model of the blind spot's contour chooses each probe.

A map (`mapper`) starts from a `prior`, finds the blind spot with `particles`, and then fits a
`posterior` over the contour (`fitting`). Its measures (`summary`) and its safe `zone` follow from
that posterior. A `recheck` tests whether the safe zone of an earlier map still hides a stimulus.
docs/adaptive.md and docs/recheck.md explain the model.

Positions are in degrees from fixation, with x to the right and y up. The border's "softness" is
the SD of the psychometric function across it. A function that returns a `Computation` yields
between short steps, so that the frame loop can run it without dropping a frame.
"""
