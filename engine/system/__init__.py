"""Everything that differs between Windows, macOS and Linux."""

from .desktop import event_pump
from .facts import SYSTEM, System
from .folders import sync_folder
from .process import QUIT_SIGNALS, lower_priority, raised_priority

__all__ = [
    "QUIT_SIGNALS",
    "SYSTEM",
    "System",
    "event_pump",
    "lower_priority",
    "raised_priority",
    "sync_folder",
]
