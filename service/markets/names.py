"""The pattern of a valid market name. The command line uses this module, so it has no imports."""

NAME_PATTERN = "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"
