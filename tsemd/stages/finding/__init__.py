"""The stages of `find`, which marks animals before a fixed camera."""
