"""What the user marks on a frame, and the mask that it comes to."""
