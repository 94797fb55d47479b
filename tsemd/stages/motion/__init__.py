"""Evidence from the previous frame."""
