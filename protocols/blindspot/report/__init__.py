"""What is said of one run: in the terminal, in the experimenter's window and in its report."""

from .run import BlindSpotReport

__all__ = ["BlindSpotReport"]
