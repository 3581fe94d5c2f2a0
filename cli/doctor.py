"""`doctor`: prints each finding with its cure."""

import platform
import textwrap
from datetime import datetime
from pathlib import Path

import click

from ..calibration.findings import Finding
from ..engine.config.rig import Rig
from ..engine.errors import InputError
from ..engine.version import VERSION
from ..session.checkup import examine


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


def _format(finding: Finding) -> str:
    cure = textwrap.indent(textwrap.fill(finding.cure, 76), " " * 24)
    return f"{finding.state:9}{finding.name:15}{finding.words}\n{cure}".rstrip()
