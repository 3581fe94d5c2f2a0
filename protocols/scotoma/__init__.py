"""A simulated scotoma, and the oculomotor metrics of Maniglia, Visscher and Seitz (2020)."""
