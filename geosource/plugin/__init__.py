"""Delivering the QGIS toolbox: its files, and the profile or ZIP that they go into."""
