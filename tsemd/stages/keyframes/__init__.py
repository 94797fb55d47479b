"""Tracking with a costly network that runs only on key frames."""
