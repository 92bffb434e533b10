"""Coordinate systems, units, distances, neighbours and grids."""
