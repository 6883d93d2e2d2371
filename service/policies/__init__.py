"""Solving problems, and finding their policies again by id."""
