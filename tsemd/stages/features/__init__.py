"""What is measured at each pixel."""
