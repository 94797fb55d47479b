"""From a prompt on one picture to a mask."""
