"""The report on the maps of a group."""
