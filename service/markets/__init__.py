"""Lasting names for a cell's current problem."""
