"""Making one outline from the passes that a correction brings: the stages of `mend`."""
