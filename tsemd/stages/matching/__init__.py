"""Bins, and ways to compare the signatures made on them."""
