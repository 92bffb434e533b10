"""The web map and the still maps, and the colours that they share with QGIS."""
