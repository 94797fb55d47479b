"""Scoring and comparing trackers and segmenters."""
