"""The QGIS plugin. It talks to the command line, and imports nothing else of the project.

QGIS knows this package as `geosource_toolbox`, so its imports are relative. It runs in QGIS's own
Python, which may be 3.9, with Qt 5 or 6.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load the plugin."""
    from .provider import Plugin

    return Plugin(iface)
