"""The errors and warnings that geosource raises."""


class GeosourceError(Exception):
    """Base of every error that geosource raises on purpose."""


class InputError(GeosourceError, ValueError):
    """A file or option cannot be used. The message names the cause and the cure."""


class OutputError(GeosourceError):
    """Results could not be written. Earlier results are intact."""


class GeosourceWarning(UserWarning):
    """Something in the data or the fit that the reader of the results should know."""
