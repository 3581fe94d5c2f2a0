"""Voxels that respond to the pixels of a run, and a grid fit. Both have their own geometry."""

from contextlib import closing

import numpy as np
from blindspot_engine.engine.clock import VirtualClock
from blindspot_engine.engine.display.headless import HeadlessDisplay
from blindspot_engine.simulation.canvas import Canvas
from scipy.signal import lfilter
from scipy.stats import gamma

# Every so many pixels are looked at.
STRIDE = 4


def contrast_seen(person, folder, volumes, tr_s, looks=2):
    """Each volume's mean contrast, from the frames that were up at its true times."""
    flips_s = np.load(folder / "frames.npy")["t_s"]
    times_s = person.first_s + tr_s * (np.arange(volumes * looks) + 0.5) / looks
    with closing(HeadlessDisplay(person.experiment.settings, VirtualClock())) as display:
        canvas, seen = Canvas(display.renderer, person.experiment.stimuli_to_load()), []
        for frame in flips_s.searchsorted(times_s) - 1:
            canvas.draw(person.scenes[frame])
            seen.append(abs(canvas.read()[::STRIDE, ::STRIDE, 1] - np.float32(128)) / 128)
    return np.reshape(seen, (volumes, looks, *seen[0].shape)).mean(axis=1)


def directions_deg(display):
    """Azimuth and elevation of those pixels, bottom row first."""
    x_cm, y_cm = np.meshgrid(
        *(
            ((np.arange(0, px, STRIDE) + 0.5) / px - 0.5) * cm
            for px, cm in zip(display.size_px, display.size_cm, strict=True)
        )
    )
    far_cm = display.distance_cm
    return np.degrees([np.arctan2(x_cm, far_cm), np.arctan2(y_cm, np.hypot(x_cm, far_cm))])


def bold(drive, tr_s):
    """Time is last."""
    t_s = np.arange(0, 30, tr_s)
    return lfilter(gamma.pdf(t_s, 6) - gamma.pdf(t_s, 16) / 6, 1, drive)


def voxels(contrast, x_deg, y_deg, tr_s, count, noise=0.1):
    """True centres, from 1.5 to 9 degrees out, and time courses with that share of noise."""
    rng = np.random.default_rng(0)
    radii, angles = rng.uniform(1.5, 9, count), rng.uniform(0, 2 * np.pi, count)
    centers = (radii * [np.cos(angles), np.sin(angles)]).T
    fields = [
        np.exp(-((x_deg - x) ** 2 + (y_deg - y) ** 2) / (2 * (0.5 + 0.15 * r) ** 2))
        for (x, y), r in zip(centers, radii, strict=True)
    ]
    clean = bold(np.tensordot(fields, contrast, ([1, 2], [1, 2])), tr_s)
    return centers, clean / clean.std(axis=1, keepdims=True) + rng.normal(0, noise, clean.shape)


def grid_fit(design, x_deg, y_deg, tr_s, data):
    """The best Gaussian's centre for each voxel. The design is rows x columns x time."""
    places = np.arange(-10, 10.01, 0.2)
    scores = []
    for size in (0.7, 1, 1.4, 1.9):
        rows, columns = (
            np.exp(-((places[:, None] - along) ** 2) / (2 * size**2)) for along in (y_deg, x_deg)
        )
        models = bold(np.einsum("yr,xc,rct->yxt", rows, columns, design, optimize=True), tr_s)
        models -= models.mean(axis=-1, keepdims=True)
        scores.append(models @ data.T / (np.linalg.norm(models, axis=-1, keepdims=True) + 1e-9))
    best = np.max(scores, axis=0).reshape(-1, len(data)).argmax(axis=0)
    return places[np.column_stack(np.divmod(best, len(places))[::-1])]
