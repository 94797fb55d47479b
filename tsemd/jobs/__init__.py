"""Whole runs that write to disk: one video, many videos, and their scores."""
