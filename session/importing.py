"""`import`: turns another tool's files into a run folder or a protocol."""

from pathlib import Path

from ..analysis.imported import Converter, Imported
from ..engine.config.rig import Rig
from ..engine.errors import InputError, warn
from ..engine.recording import folder as names
from ..protocols import companion, shipped
from .reporting import report_run
from .run import Outcome
from .templates import write_new


def import_path(path: Path, rig: Rig | None, out: Path) -> Outcome | Path:
    """Import a file or folder as a run folder if it holds data, or else as a protocol.

    Returns the run's outcome, or the path of the protocol.
    """
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    imported = _read_with_any_converter(path, rig)
    if imported.events:
        imported.write_run(out)
        return report_run(out)
    return _write_protocol(imported, out)


def _read_with_any_converter(path: Path, rig: Rig | None) -> Imported:
    """Return what the first experiment that recognises the path makes of it."""
    for kind in shipped().values():
        if imported := companion(kind, "legacy", Converter).read(path, rig):
            return imported
    raise InputError(
        f"{path}: expected a folder with expconfig.json, or the main CSV or JSON file of a "
        "block of the original blind spot tool; or a parameter file (.py) of the CMRR "
        "retinotopy package."
    )


def _write_protocol(imported: Imported, out: Path) -> Path:
    """Write the protocol to `out`, or into it if it is a folder, and return the file's path.

    The converter's notes become both comments and warnings.
    """
    import tomlkit

    path = out / names.PROTOCOL if out.is_dir() else out
    keys = imported.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    comments = "".join(f"# {note}\n" for note in ["Imported.", *imported.notes])
    write_new(path, comments + tomlkit.dumps(imported.keys or keys))
    for note in imported.notes:
        warn(note)
    return path
