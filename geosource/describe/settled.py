"""Moved to `running.settled`."""

from geosource.running.settled import cell_of, of_weights

__all__ = ["cell_of", "of_weights"]
