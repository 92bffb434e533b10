"""What could this study detect, and with which test?"""

from geosource.studies.power.analysis import analyse
from geosource.studies.power.reading import read
from geosource.studies.power.report import describe

__all__ = ["analyse", "describe", "read"]
