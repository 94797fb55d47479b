"""Other tools' annotations of a whole clip. Each file is known by its content."""
