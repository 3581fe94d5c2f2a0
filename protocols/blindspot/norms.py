"""The right eye's blind spot in Experiment 2 of Ling, Silson and McIntosh (2021), in degrees."""

CENTER_DEG = (16.00, -2.05)
CENTER_SD_DEG = (0.52, 1.21)
SIZE_DEG = (6.28, 7.02)
SIZE_SD_DEG = (0.62, 0.77)
# Half of the smallest width and height among their observers.
FIXED_SAFE_ZONE_DEG = (2.70, 2.96)
