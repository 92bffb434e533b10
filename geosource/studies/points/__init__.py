"""Do cases live nearer to these sources than controls?"""

from geosource.studies.points.analysis import analyse
from geosource.studies.points.reading import read
from geosource.studies.points.report import describe

__all__ = ["analyse", "describe", "read"]
