"""Mapping the blind spot by the method of Ling, Silson and McIntosh (2021)."""
