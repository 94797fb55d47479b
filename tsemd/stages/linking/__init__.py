"""Identity over a whole clip: from boxes or blobs on each frame to one course for each object."""
