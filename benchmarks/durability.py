"""Many kills with resumes, and the memory and report time of an hour's run at 2000 Hz."""

import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from blindspot_engine.engine.recording.folder import read_frames
from desktop import COMMAND
from kills import kill_and_resume


@click.group()
def main() -> None:
    pass


@main.command()
@click.option("--count", default=100, show_default=True)
def kills(count: int) -> None:
    """Kill simulated runs until that many kills have struck an unfinished one."""
    sections: Counter[str] = Counter()
    runs = 0
    while sections.total() < count:
        runs += 1
        heat = ["validation.method=heat_map", "heat_map.repeats=1", "heat_map.rows=2"]
        options = [f"--set={change}" for change in heat] if runs % 2 else []
        with TemporaryDirectory() as folder:
            sections.update(kill_and_resume(Path(folder) / "run", runs, 5, *options))
    click.echo(f"{sections.total()} kills in {runs} runs, all whole: {dict(sections)}")


@main.command()
def hour() -> None:
    """A simulated heat map of over an hour."""
    with TemporaryDirectory() as name:
        folder, observer = Path(name) / "run", Path(name) / "observer.toml"
        observer.write_text("tracker_rate_hz = 2000")
        options = ["--set=heat_map.repeats=16", f"--observer={observer}", f"--out={folder}"]
        command = [COMMAND, "run", "blindspot-heatmap", "--simulate", "--headless", "--seed=1"]
        process = psutil.Popen([*command, *options], stdout=subprocess.DEVNULL)
        gaze, sizes_mib = folder / "gaze.npy", []
        while process.poll() is None:
            minutes = gaze.stat().st_size / 28 / 2000 / 60 if gaze.exists() else 0
            if 0 < minutes <= 60:
                sizes_mib.append(process.memory_info().rss / 2**20)
            time.sleep(0.02)
        began_s = time.perf_counter()
        subprocess.run([COMMAND, "report", folder], check=True, capture_output=True)
        click.echo(
            f"A run of {read_frames(folder)['t_s'][-1] / 60:.0f} min. In its first 60, memory grew "
            f"from {sizes_mib[0]:.0f} MiB by at most {max(sizes_mib) - sizes_mib[0]:.1f}. "
            f"Its report took {time.perf_counter() - began_s:.1f} s."
        )


if __name__ == "__main__":
    main()
