"""Stage 3, roles: which column holds what, by its name and by its values."""
