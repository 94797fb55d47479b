"""Deciding which object each of another tool's shapes is."""
