"""What a market may be called. The command line reads this too, so it imports nothing."""

NAME_PATTERN = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"
