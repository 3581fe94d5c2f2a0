"""Keys, mouse, sound and serial devices."""
