"""The frozen graphs of earlier releases, and the stages that only they use. No live stage imports these."""
