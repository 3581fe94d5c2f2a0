"""`doctor`: prints each finding about a rig with its fix, or finds out a button box's keys."""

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

# The widths of the printed columns, in characters. A fix goes below the third.
_STATE_WIDTH = 9
_NAME_WIDTH = 15
_FIX_WIDTH = 76


def check_rig(rig: Rig | None, out: Path | None) -> bool:
    """Print the findings on this computer and rig, and return whether nothing failed.

    They are also saved if `out` is a new file or a folder.
    """
    now = datetime.now().astimezone()
    if out and out.is_dir():
        out /= f"doctor_{now:%Y-%m-%d_%H%M%S}.txt"
    if out and (out.exists() or not out.parent.is_dir()):
        raise InputError(f"{out}: expected a new file in a folder that exists, or a folder.")
    rig_name = (rig.name or "unnamed") if rig else "none"
    lines = [
        f"blindspot-engine {VERSION} on {platform.platform()}, Python {platform.python_version()}",
        f"{now:%Y-%m-%d %H:%M %z}, rig: {rig_name}",
        "",
    ]
    click.echo("\n".join(lines))
    failures = 0
    for finding in examine(rig):
        if finding.state == "FAILED":
            failures += 1
        lines.append(_format_finding(finding))
        click.echo(lines[-1])
    lines.append(f"\n{failures} failed." if failures else "\nNothing failed.")
    click.echo(lines[-1])
    if out:
        out.write_text("\n".join(lines) + "\n", encoding="utf-8")
        click.echo(f"Saved in {out}")
    return failures == 0


def check_box(rig_file: str | None, options: dict[str, str | int | None]) -> bool:
    """Listen to the scanner and the button box, and save their keys in the rig file's [box].

    Those `options` that are not None replace keys of that table. Returns whether anything arrived
    and the experimenter accepted it.
    """
    if not (rig_file and Path(rig_file).is_file()):
        raise InputError(
            "--box needs a rig file to write to. Make one with `blindspot-engine calibrate`, or "
            "name yours with --rig."
        )
    rig = load_rig(rig_file)
    given = {key: value for key, value in options.items() if value is not None}
    box = changed(rig.box, "Options", given)
    if box.port:
        require_port("box.port", box.port, box.port_baud).close()
    heard = listen(rig.display, box)
    click.echo("\n".join(heard.summary()))
    anything_arrived = heard.keys() or heard.trigger
    if not (heard.accepted and anything_arrived):
        click.echo(f"{rig_file} is unchanged.")
        return False
    updates = given | heard.keys()
    # Validate before writing, since the rig's old keys may contradict the new ones.
    changed(box, f"{rig_file} is unchanged, because with what arrived its [box] is wrong", updates)
    if updates:
        write_box(Path(rig_file), updates)
    click.echo(f"The [box] of {rig_file} is up to date.")
    return True


def _format_finding(finding: Finding) -> str:
    """Return a finding as a row of three columns, with its fix below if it has one."""
    row = f"{finding.state:{_STATE_WIDTH}}{finding.name:{_NAME_WIDTH}}{finding.words}"
    indent = " " * (_STATE_WIDTH + _NAME_WIDTH)
    fix = textwrap.indent(textwrap.fill(finding.cure, _FIX_WIDTH), indent)
    return f"{row}\n{fix}".rstrip()
