"""The chain on (x, y), for models in which the mix of calls matters. Start at `chain`."""
