"""Which object is where: tracks, their prediction, search, association and verification."""
