"""`doctor`: prints each finding with its cure."""

import platform
import textwrap
from datetime import datetime
from pathlib import Path

import click

from ..calibration.findings import Finding
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from ..engine.io.serial import require_port
from ..engine.version import VERSION
from ..session.box_check import changed, listen, write_box
from ..session.doctor import examine
from ..session.loading import load_rig


def doctor(rig: Rig | None, out: Path | None) -> bool:
    """Whether nothing failed."""
    now = datetime.now().astimezone()
    if out and out.is_dir():
        out /= f"doctor_{now:%Y-%m-%d_%H%M%S}.txt"
    if out and (out.exists() or not out.parent.is_dir()):
        raise InputError(f"{out}: expected a new file in a folder that exists, or a folder.")
    lines = [
        f"blindspot-engine {VERSION} on {platform.platform()}, Python {platform.python_version()}",
        f"{now:%Y-%m-%d %H:%M %z}, rig: {(rig.name or 'unnamed') if rig else 'none'}",
        "",
    ]
    click.echo("\n".join(lines))
    failed = 0
    for finding in examine(rig):
        failed += finding.state == "FAILED"
        lines.append(_format(finding))
        click.echo(lines[-1])
    lines.append(f"\n{failed} failed." if failed else "\nNothing failed.")
    click.echo(lines[-1])
    if out:
        out.write_text("\n".join(lines) + "\n", encoding="utf-8")
        click.echo(f"Saved in {out}")
    return not failed


def doctor_box(rig_file: str | None, **options: str | int | None) -> bool:
    """Whether anything arrived and was kept. `options` replace the keys of the rig's [box]."""
    if not (rig_file and Path(rig_file).is_file()):
        raise InputError(
            "--box needs a rig file to write to. Make one with `blindspot-engine calibrate`, or "
            "name yours with --rig."
        )
    rig = load_rig(rig_file)
    given = {key: value for key, value in options.items() if value is not None}
    table = changed(rig.box, "Options", given)
    if table.port:
        require_port("box.port", table.port, table.port_baud).close()
    heard = listen(rig.display, table)
    click.echo("\n".join(heard.summary()))
    if not (heard.accepted and (heard.keys() or heard.trigger)):
        click.echo(f"{rig_file} is unchanged.")
        return False
    values = given | heard.keys()
    # The rig's old keys may contradict the new ones.
    changed(table, f"{rig_file} is unchanged, because with what arrived its [box] is wrong", values)
    if values:
        write_box(Path(rig_file), values)
    click.echo(f"The [box] of {rig_file} is up to date.")
    return True


def _format(finding: Finding) -> str:
    cure = textwrap.indent(textwrap.fill(finding.cure, 76), " " * 24)
    return f"{finding.state:9}{finding.name:15}{finding.words}\n{cure}".rstrip()
