"""The stages of `robust_v2`. `robust_v1` shares a few."""
