"""The `spotband` command."""
