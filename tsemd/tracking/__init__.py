"""Running pipelines on frames: `Tracker`, whole clips, and `segment`."""
