"""Moving between the frame and a window on it."""
