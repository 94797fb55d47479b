"""How bytes are laid down: whole files, archives of state, and packed masks."""
