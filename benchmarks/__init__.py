"""Benchmarks of speed and memory. Run them with `python -m benchmarks [name ...]`.

Most targets are ratios of two figures from the same run, so that they suit any machine.
"""
