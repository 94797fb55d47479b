"""Spreading objects over worker processes."""
