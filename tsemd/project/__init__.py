"""A clip with all that the user has said about it, and the work that turns that into masks."""
