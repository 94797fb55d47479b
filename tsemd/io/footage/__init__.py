"""Videos, pictures and arrays, as RGB frames."""
