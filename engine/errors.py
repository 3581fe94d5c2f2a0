"""Errors that are shown to the user as a message, without a traceback."""

import warnings


class InputError(ValueError):
    """Bad input or an unusable rig. The message names the cause and says what to do."""


class RunError(RuntimeError):
    """A device or the disk failed while a run was under way."""


class InputWarning(UserWarning):
    """Input was read on an assumption that the user should check."""


def warn(message: str) -> None:
    """Issue an `InputWarning`, attributed to the caller."""
    warnings.warn(message, InputWarning, stacklevel=2)
