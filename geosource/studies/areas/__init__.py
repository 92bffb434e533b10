"""Are there more cases than expected in small areas, and does risk rise towards these sources?"""

from geosource.studies.areas.analysis import analyse
from geosource.studies.areas.reading import read
from geosource.studies.areas.report import describe

__all__ = ["analyse", "describe", "read"]
