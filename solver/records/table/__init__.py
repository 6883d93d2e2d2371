"""Stage 2, table: where in a sheet the header and the records are."""
