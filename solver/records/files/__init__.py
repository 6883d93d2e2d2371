"""Stage 1, bytes: from a file of any accepted kind to sheets of numbered rows of text."""
