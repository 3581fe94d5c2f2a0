"""`import`: turns another tool's files into a run folder or a protocol."""

from pathlib import Path

from ..analysis.imported import Converter
from ..engine.config.rig import Rig
from ..engine.errors import InputError, warn
from ..engine.recording import folder as names
from ..protocols import companion, shipped
from .reporting import report_run
from .run import Outcome
from .templates import write_new


def import_path(path: Path, rig: Rig | None, out: Path) -> Outcome | Path:
    """A run, or the path of a protocol."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder.")
    converters = (companion(kind, "legacy", Converter) for kind in shipped().values())
    imported = next(filter(None, (converter.read(path, rig) for converter in converters)), None)
    if imported is None:
        raise InputError(
            f"{path}: expected a folder with expconfig.json, or the main CSV or JSON file of a "
            "block of the original blind spot tool; or a parameter file (.py) of the CMRR "
            "retinotopy package."
        )
    if imported.events:
        imported.write_run(out)
        return report_run(out)
    import tomlkit

    out = out / names.PROTOCOL if out.is_dir() else out
    keys = imported.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    comments = "".join(f"# {note}\n" for note in ["Imported.", *imported.notes])
    write_new(out, comments + tomlkit.dumps(imported.keys or keys))
    for note in imported.notes:
        warn(note)
    return out
