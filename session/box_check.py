"""`doctor --box`: listens in a window, and brings the rig file's [box] up to date."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import tomlkit

from ..calibration.box_check import BoxCheck, ReceivedKeys
from ..engine.config.messages import validate
from ..engine.config.rig import BoxTable, DisplayTable
from ..engine.errors import InputError
from ..engine.recording.folder import write_whole


def listen(display: DisplayTable, table: BoxTable) -> ReceivedKeys:
    """Open a window, listen to the keyboard and to the box's port, and return what arrived."""
    from .test_window import CalibrationWindow

    source = "the keyboard"
    if table.port:
        source += f" and {table.port} ({table.kind}, {table.port_baud} baud)"
    # Keys that were named before must not disguise what arrives now.
    table = table.model_copy(update={"trigger_keys": None, "response_keys": None})
    # It is the experimenter who reads this, and not through the participant's mirror.
    display = display.model_copy(update={"mirror": "none"})
    with closing(CalibrationWindow(display, display.refresh_hz)) as screen:
        check = BoxCheck(screen.inputs, screen.notices, display.size_px[1], source)
        screen.run(check.run, table)
    return check.heard


def changed(table: BoxTable | None, source: str, values: Mapping[str, object]) -> BoxTable:
    """Return the [box] with these keys changed, or raise an `InputError` that names `source`."""
    old = table.model_dump(exclude_unset=True) if table else {}
    return validate(BoxTable, {**old, **values}, source, None)


def write_box(path: Path, values: Mapping[str, object]) -> None:
    """Set these keys in a rig file's [box], and leave every other line as it is."""
    try:
        text = path.read_bytes().decode("utf-8-sig").replace("\r\n", "\n")
        document = tomlkit.parse(text)
        document.setdefault("box", tomlkit.table()).update(values)
        write_whole(path.resolve(), tomlkit.dumps(document))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} could not be changed ({error}). Add this to it yourself:\n"
            f"{tomlkit.dumps({'box': values})}"
        ) from None
