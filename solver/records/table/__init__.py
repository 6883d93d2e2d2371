"""Stage 3, table: where in a sheet the header and the records are. Start at `finding`."""
