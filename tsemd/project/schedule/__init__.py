"""The passes over the footage that the edits call for, and running them."""
