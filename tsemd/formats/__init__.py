"""Other tools' formats, each with its reader beside its writer. A file is known by its content."""
