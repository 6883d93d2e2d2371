"""Prices fitted to an operator's call log."""
