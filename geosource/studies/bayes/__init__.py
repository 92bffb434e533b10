"""How large is the excess, how far does it reach, and how many cases is that?"""

from geosource.studies.bayes.analysis import analyse
from geosource.studies.bayes.reading import read
from geosource.studies.bayes.report import describe

__all__ = ["analyse", "describe", "read"]
