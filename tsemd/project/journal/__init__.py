"""The edits in their order, and what they come to."""
