"""Many videos at once, and data sets made from them."""
