"""What can be shown. Nothing here needs OpenGL."""
