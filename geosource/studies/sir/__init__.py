"""Are there more cases than expected in these areas, of which kinds, and in whom?"""

from geosource.studies.sir.analysis import analyse
from geosource.studies.sir.reading import read
from geosource.studies.sir.report import describe

__all__ = ["analyse", "describe", "read"]
