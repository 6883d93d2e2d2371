"""Stage 3 of reading a log: locate the header and the records in a sheet. Start at `finding`."""
