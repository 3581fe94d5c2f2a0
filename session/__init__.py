"""Opens the devices, wires one run together and closes it; the operator's window."""
