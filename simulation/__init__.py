"""The parts of a simulated participant that every experiment shares."""
