"""Stage 4, values: from the text of cells to times, lengths and numbers."""
