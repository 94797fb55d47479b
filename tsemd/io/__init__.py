"""Footage and prompts in, results out."""
