"""Whole objects: who owns a pixel, and whether each is still there."""
