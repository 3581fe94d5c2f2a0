"""Draws docs/scans.png: two moments of every ready-made scan.

Usage: python benchmarks/contact_sheet.py FILE.png
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from blindspot_engine.protocols import presets
from blindspot_engine.session.loading import load
from blindspot_engine.session.preview import preview
from PIL import Image, ImageDraw, ImageFont

SIDE, COLUMNS, LABEL = 150, 4, 22
TIMES_S = {
    "asymmetric": (12.5, 13.5),
    "words-symbols": (36.3, 60.3),
    "words-images": (10.3, 30.3),
    "inner-outer": (22, 30),
    "bar": (18, 45),
}

names = [name for name in presets() if name.startswith("retinotopy-")]
size = COLUMNS * (2 * SIDE + 12), -(-len(names) // COLUMNS) * (SIDE + LABEL + 6)
sheet = Image.new("L", size, 255)
with TemporaryDirectory() as folder:
    for number, name in enumerate(names):
        experiment, file = (
            load(name, None, [], simulated=True).experiment,
            Path(folder, "frame.png"),
        )
        times_s = next((own for end, own in TIMES_S.items() if name.endswith(end)), (15, 28))
        left, top = number % COLUMNS * (2 * SIDE + 12), number // COLUMNS * (SIDE + LABEL + 6)
        label = f"{name.removeprefix('retinotopy-')}, {times_s[0]} and {times_s[1]} s"
        ImageDraw.Draw(sheet).text((left, top + 4), label, 0, ImageFont.load_default(12))
        reach = 150 if "words" in name or "objects" in name else 400
        for place, at_s in enumerate(times_s):
            preview(experiment, at_s, 1, file)
            with Image.open(file) as frame:
                part = frame.crop((640 - reach, 480 - reach, 640 + reach, 480 + reach))
            part = part.resize((SIDE, SIDE), Image.Resampling.LANCZOS)
            sheet.paste(part, (left + place * (SIDE + 2), top + LABEL))
sheet.save(sys.argv[1], optimize=True)
