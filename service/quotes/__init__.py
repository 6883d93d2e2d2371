"""The live price for a reported state."""
