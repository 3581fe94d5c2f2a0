"""The experimenter's live view of a run folder."""
