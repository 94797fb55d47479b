"""Microscopes' stacks and high-speed cameras' files."""
