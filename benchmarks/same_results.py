"""Shows that a change of the code leaves every ready-made protocol's seeded run as it was.

    python benchmarks/same_results.py before/             # on the old code
    python benchmarks/same_results.py after/ before/      # on the new code, and compare

New keys and columns are listed, and are no difference.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

from blindspot_engine.protocols import presets

_OF_THE_DAY = {"started", "format", "engine_version", "warnings"}
_PROGRAM = "from blindspot_engine.cli.main import main; main()"


def record(preset, folder):
    words = ["run", preset, "--simulate", "--headless", "--seed=1", f"--out={folder / preset}"]
    if preset == "blindspot-recheck":
        words.append(f"--set=earlier_run={folder / 'blindspot-adaptive'}")
    done = subprocess.run([sys.executable, "-c", _PROGRAM, *words], capture_output=True, text=True)
    if done.returncode:
        print(f"{preset}: {done.stderr.strip()}")


def outcome(run):
    with (run / "trials.csv").open(encoding="utf-8-sig") as file:
        return json.loads((run / "result.json").read_bytes()) | {"rows": list(csv.DictReader(file))}


def differences(old, new, path=""):
    if isinstance(old, dict) and isinstance(new, dict):
        yield from (f"(new: {path}{key})" for key in new.keys() - old.keys())
        for key in old.keys() - _OF_THE_DAY:
            yield from differences(old[key], new.get(key, "gone"), f"{path}{key}.")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from differences(*pair, path)
    elif old != new:
        yield path.rstrip(".")


if __name__ == "__main__":
    folder, *earlier = (Path(name).resolve() for name in sys.argv[1:])
    for preset in presets():
        if not (folder / preset).exists():
            record(preset, folder)
        if earlier and (folder / preset).exists():
            found = sorted(set(differences(outcome(earlier[0] / preset), outcome(folder / preset))))
            print(f"{preset:44}{', '.join(found) or 'the same'}", flush=True)
