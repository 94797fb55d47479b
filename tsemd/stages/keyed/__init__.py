"""Tracking with a costly network that runs only on key frames. `pipelines/sam2.yaml` wires these."""
