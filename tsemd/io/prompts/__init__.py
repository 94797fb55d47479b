"""What the user marks, as masks with ids."""
