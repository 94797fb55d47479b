"""Stages that only the frozen graphs of 0.1.0 use. They stay public, and they do not change."""
