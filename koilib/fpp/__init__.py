"""False positive probabilities."""
