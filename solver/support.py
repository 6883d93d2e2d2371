from solver.limits import MAX_CHANNELS

__all__ = ["MAX_CHANNELS"]
