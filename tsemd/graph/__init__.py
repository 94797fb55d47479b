"""Load, check and run pipelines. Nothing here knows about images."""
