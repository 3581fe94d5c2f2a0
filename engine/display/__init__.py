"""Everything that touches OpenGL or lays out text."""
