VERSION = "0.1.0"
# Of the run folder. Every earlier one must stay readable: see tests/runs.
FORMAT = 5
