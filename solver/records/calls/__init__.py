"""Stage 5, calls: from rows of values to calls, or to the periods of a counter report."""
