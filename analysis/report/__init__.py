"""A self-contained HTML report on a run or a group of runs."""
