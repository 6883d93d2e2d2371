"""Estimates from an operator's records, simulations and replays."""
