"""SAM 2 as stages. Only `model.py` imports PyTorch, and only when a network first runs."""
