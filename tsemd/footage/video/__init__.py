"""Whatever FFmpeg decodes."""
