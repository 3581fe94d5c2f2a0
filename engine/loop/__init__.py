"""What runs between two flips."""
