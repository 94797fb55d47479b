"""A clip with all that the user has said about it, and the passes that turn that into outlines."""
