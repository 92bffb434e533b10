"""Do tumours lie nearer to the preferred ear? Lengths in this study are millimetres."""

from geosource.studies.brain.analysis import analyse
from geosource.studies.brain.reading import read
from geosource.studies.brain.report import describe

__all__ = ["analyse", "describe", "read"]
