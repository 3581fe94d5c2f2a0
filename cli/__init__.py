"""The blindspot-engine command: parses, wires the parts together, prints."""
