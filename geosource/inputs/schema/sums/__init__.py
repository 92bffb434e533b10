"""Which rows of a table of counts may be added up, so that nobody is counted twice."""
