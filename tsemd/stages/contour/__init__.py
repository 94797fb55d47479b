"""From a force or from evidence to an outline."""
