"""What measures a rig, and the example rig files."""
