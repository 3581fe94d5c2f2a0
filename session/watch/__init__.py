"""The operator's live view of a run folder."""
