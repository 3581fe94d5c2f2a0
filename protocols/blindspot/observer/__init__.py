"""A simulated participant for the blind spot. It knows the pixels, never the procedure."""
