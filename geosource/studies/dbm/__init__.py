"""Where did cases live more than expected, over their past addresses?"""

from geosource.studies.dbm.analysis import analyse
from geosource.studies.dbm.reading import read
from geosource.studies.dbm.report import describe

__all__ = ["analyse", "describe", "read"]
